"""The crash soak: kill the server at seeded moments, and check that its session lost nothing.

`python -m tests.soak` runs 200 rounds. The suite runs a few.
"""
