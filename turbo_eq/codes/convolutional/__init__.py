"""Convolutional codes and their BCJR decoder."""
