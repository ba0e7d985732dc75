"""The low-level curses interface, for any number of terminals at once."""
