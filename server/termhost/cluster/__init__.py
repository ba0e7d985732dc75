"""Getting a call to its session, be that in this worker, another worker or another node."""
