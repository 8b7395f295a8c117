"""Displays that follow the reader, one in each file."""
