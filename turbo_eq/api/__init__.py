"""What users call from Python: simulating, comparing, loading, merging and running experiment files."""
