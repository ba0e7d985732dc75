"""The file format of screen dumps."""
