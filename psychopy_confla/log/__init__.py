"""The log's format, and its writing and reading."""
