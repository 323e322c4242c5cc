"""Checks and parsers for what users hand in. Every layer may import this one, and it imports none of them."""
