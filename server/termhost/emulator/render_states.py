"""Render states: libghostty's copies of a screen, from which frames are read.

One takes 200 KB at 80×24, and tells which rows have changed since it was last updated. So a few
busy screens have one each. The others share one, and have every row read for each frame.
"""

from typing import Any
from weakref import WeakSet

from curterm import rgb_of
from termhost.emulator._native import array, check, create, ffi, lib

MAX_OWN_STATES = 64

XTERM_PALETTE = array("ColorRgb", list(map(rgb_of, range(256))))
_update = lib.ghostty_render_state_update
_shared = create("RenderState", "render_state")
_owners: "WeakSet[RenderState]" = WeakSet()


def mark_all_changed(terminal: Any) -> None:
    """A new default palette has that effect, even if it is the same one."""
    lib.ghostty_terminal_set(terminal, lib.GHOSTTY_TERMINAL_OPT_COLOR_PALETTE, XTERM_PALETTE)


class RenderState:
    """Gives one terminal a render state of its own, or else the shared one."""

    def __init__(self, terminal: Any) -> None:
        self._terminal = terminal
        self._own: Any = None

    def updated(self) -> Any:
        """A copy of the screen now, which is good until any terminal's next."""
        if self._own is None and len(_owners) < MAX_OWN_STATES:
            self._own = create("RenderState", "render_state")
            _owners.add(self)
        state = self._own
        if state is None:
            # The library would take this terminal for the last, if it had that one's address.
            mark_all_changed(self._terminal)
            state = _shared
        check(_update(state, self._terminal), "render")
        return state

    def free_memory(self) -> None:
        if self._own is not None:
            ffi.release(self._own)
            self._own = None
            _owners.discard(self)
