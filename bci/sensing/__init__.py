"""What a channel is, its unit, its quality, and the buffer that holds its samples."""
