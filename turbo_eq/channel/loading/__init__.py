"""Channels from names, typed taps and files."""
