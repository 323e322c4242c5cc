"""Limits on the size of channels, well above real use."""

MAX_TAPS = 1 << 16
MAX_PATHS = 1024  # of a profile that is interpolated
MAX_VALUES = 1 << 24  # taps in all the responses of a set
