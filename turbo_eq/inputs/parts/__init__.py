"""A user's own class, such as an equalizer: loading it, checking it, fingerprinting it and sending it to workers."""
