"""The release, and the revision of what it computes."""

VERSION = "0.2.0"

ENGINE = 1
"""Raised whenever a change to the random streams gives a seed other frames.

Counts from different engines are never added together.
"""
