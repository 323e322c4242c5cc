"""Counting errors: stop rules, intervals, the threads or cluster that run the frames, and results on disk."""
