"""Channel models, and the readers of the files that describe them."""
