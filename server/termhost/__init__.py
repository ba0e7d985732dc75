"""A terminal server: curses programs over SSH and telnet, with sessions that resume."""
