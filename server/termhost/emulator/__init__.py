"""The virtual screen. Nothing outside this package touches libghostty-vt."""

from termhost.emulator.terminal import SNAPSHOT_FORMAT, Effects, Emulator

__all__ = ["SNAPSHOT_FORMAT", "Effects", "Emulator"]
