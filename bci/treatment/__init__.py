"""What a person is given: their levels, a therapy, and the trials of a protocol."""
