"""What every equalizer is: its options, its work on lanes, and its use on ordinary arrays."""
