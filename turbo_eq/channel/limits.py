"""Limits on the size of channels and their files, well above real use."""

MAX_TAPS = 1 << 16
MAX_PATHS = 1024  # of a profile that is interpolated
MAX_VALUES = 1 << 24  # taps in all the responses of a set
MAX_FILE_BYTES = 1 << 29  # of a binary file, on disk and unpacked
MAX_TEXT_BYTES = 1 << 26
MAX_TOML_BYTES = 1 << 22
MAX_ARRAYS = 100_000  # in a MATLAB file, with those in structs and cells
MAX_DEPTH = 16  # of structs, cells and brackets
