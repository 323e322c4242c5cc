"""The equalizers: a file for each, behind the protocol in `protocol`."""
