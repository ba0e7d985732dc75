"""Terminal descriptions, and the strings that they let us send to a terminal."""
