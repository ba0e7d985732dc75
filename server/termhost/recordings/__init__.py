"""Recordings of sessions: writing, listing, pruning, reading and converting them."""
