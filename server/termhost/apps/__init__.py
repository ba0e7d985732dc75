"""Starting apps: their environment, their sandbox, and the keeper that holds them."""
