"""Who is calling: one policy for SSH, the login prompt and the web."""
