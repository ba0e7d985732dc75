"""Sessions: an app on a PTY, its virtual screen, and the callers who look at it."""
