"""One caller's TERMINAL and file descriptor. Nothing here knows the network protocol."""
