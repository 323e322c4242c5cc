"""Constellations, with their mapper, denoiser and demapper."""
