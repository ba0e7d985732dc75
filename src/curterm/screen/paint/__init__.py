"""doupdate: the cheapest bytes that make a terminal show a window."""
