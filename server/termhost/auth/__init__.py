"""Who is calling: one policy for SSH and the login prompt."""
