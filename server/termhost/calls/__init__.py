"""A caller's terminal as the core sees it: a file descriptor and some facts, and no protocol."""
