"""The order in which coded bits are sent."""
