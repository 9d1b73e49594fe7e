"""The Hasomed RehaMove3, over ScienceMode3. Written from documents; not tried on hardware."""
