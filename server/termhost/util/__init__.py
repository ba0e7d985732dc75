"""Timers, descriptors, files and Unix sockets. Nothing here knows of calls or sessions."""
