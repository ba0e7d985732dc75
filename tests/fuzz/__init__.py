"""A seeded fuzzer for the emulator's boundary and for the parsers of what callers send.

`python -m tests.fuzz` runs for an hour. The suite runs a few seconds of it.
"""
