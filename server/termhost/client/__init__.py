"""`termhost connect`: an SSH client that comes back by itself."""
