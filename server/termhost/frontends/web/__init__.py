"""The web frontend: a page with a terminal on it, and a WebSocket that becomes a call."""
