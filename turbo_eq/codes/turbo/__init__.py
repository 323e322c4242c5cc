"""Turbo codes."""
