"""Unitary maps from symbols to samples. A single carrier needs none."""
