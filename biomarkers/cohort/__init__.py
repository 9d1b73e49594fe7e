"""From a manifest to cleaned recordings, one cached job a file."""
