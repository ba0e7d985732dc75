"""What a caller meets before and between sessions: the login, and the menus."""
