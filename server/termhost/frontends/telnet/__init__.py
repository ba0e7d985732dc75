"""Telnet: a raw connection with options negotiated in band."""
