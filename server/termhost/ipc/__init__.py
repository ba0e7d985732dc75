"""Messages between termhost's processes, and handing a call's descriptor from one to another."""
