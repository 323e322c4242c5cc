"""Error-correcting codes with soft-in, soft-out decoders, and interleavers."""
