"""What every other package uses: stored files, and pieces of messages."""
