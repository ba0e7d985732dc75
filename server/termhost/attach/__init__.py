"""A call on a session or a recording: playing, watching, replaying, the menu and printing."""
