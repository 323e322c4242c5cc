"""One reader for users' files, from bytes to named arrays and tables. It knows nothing of what they mean."""
