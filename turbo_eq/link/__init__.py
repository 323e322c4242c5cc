"""The transmitter and the turbo loop. Start with `turbo`."""
