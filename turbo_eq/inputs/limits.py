"""Limits that the link shares with layers that must load without it."""

LOWEST_DB, HIGHEST_DB = -50.0, 100.0  # of Eb/N0
