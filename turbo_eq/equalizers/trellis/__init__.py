"""The channel's trellis, for `map` and `cs-ep`."""
