"""What termhost keeps: the state folder, accounts, and the directory of sessions."""
