"""What keeps a session through a crash: its journal and checkpoints, and recovery from them."""
