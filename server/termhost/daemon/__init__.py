"""The running server: its main process, its workers, and what it tells the operator."""
