"""What has been counted: the ledger, its file format, and the folders that hold it."""
