"""The protocols. A door negotiates, and hands the core a file descriptor and some facts."""
