"""SSH, for callers and for other nodes."""
