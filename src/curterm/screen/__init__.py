"""What a terminal shows, and the cheapest way to make it show something else."""
