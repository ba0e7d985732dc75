"""Apps that are coroutines in the worker's own event loop, with no PTY and no emulator."""
