"""The stimulators: one driver for each device."""
