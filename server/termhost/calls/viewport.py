"""The part of a large screen that a small one shows."""

from curterm.screen.window import Window


class Viewport:
    """Stays put while the cursor is in view, and jumps to centre it when it leaves."""

    def __init__(self) -> None:
        self._origin = 0, 0

    def show(self, window: Window, size: tuple[int, int]) -> Window:
        whole = window.lines, window.columns
        top, left = map(_follow, self._origin, window.cursor, size, whole)
        self._origin = top, left
        return window.fitted(*size, top, left)


def _follow(start: int, cursor: int, visible: int, whole: int) -> int:
    if not start <= cursor < start + visible:
        start = cursor - visible // 2
    return max(0, min(start, whole - visible))
