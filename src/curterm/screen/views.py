"""Entering and leaving full-screen mode, and switching between the main and alternate screens.

A view knows what one screen shows, and is made anew whenever that is in doubt. The main screen
begins with other programs' text, which is moved into the scrollback before the first picture.
"""

from collections.abc import Callable
from enum import Enum, auto

from curterm.screen.cells import blank_row
from curterm.screen.paint.controls import Controls
from curterm.screen.paint.desktop import Title
from curterm.screen.paint.main_screen import MainScreenUpdater
from curterm.screen.paint.modes import switch_keys, switch_modes
from curterm.screen.paint.teletype import Teletype
from curterm.screen.paint.updater import Updater
from curterm.screen.window import PLAIN_KEYS, KeyMode, Modes, Window

View = Updater | Teletype


class _Main(Enum):
    """What the main screen holds."""

    OTHER_TEXT = auto()
    PICTURE = auto()
    RESIZED_PICTURE = auto()


class Views:
    """Has the view of whichever screen is being painted."""

    def __init__(
        self,
        controls: Controls,
        addressable: bool,
        new_view: Callable[[bool], View],
        send: Callable[[bytes], None],
        title: Title,
    ) -> None:
        """`new_view` is told whether the view is of the main screen."""
        self.current: View | None = None
        self.entered = False
        self.keys = PLAIN_KEYS
        self._controls, self._addressable = controls, addressable
        self._new_view, self._send, self._title = new_view, send, title
        self._on_alternate: bool | None = False
        """Whether smcup is in force. None if that is unknown."""
        self._main = _Main.OTHER_TEXT
        self._on_used_line = False
        """Whether the main screen's cursor had to be left on a picture's last line."""
        self._forgotten_modes = Modes()
        """Modes that may still be on, from before the last `invalidate`."""

    @property
    def holds_main(self) -> bool:
        return self._main is not _Main.OTHER_TEXT

    def full_screen(self) -> View:
        """The alternate screen's, or the only screen's."""
        if self.current is None or isinstance(self.current, MainScreenUpdater):
            self._switch(alternate=True)
            self._on_used_line &= self.holds_main
            self.current = self._new_view(False)
            self.current.start()
        return self.current

    def main_screen(self, window: Window, *, always: bool = False) -> MainScreenUpdater:
        """Other text stays where it is while `window` has nothing to show, unless `always`."""
        view = self.current
        if not isinstance(view, MainScreenUpdater):
            self._switch(alternate=False)
            view = self.current = self._new_view(True)
            assert isinstance(view, MainScreenUpdater)
            if self._main is _Main.RESIZED_PICTURE:
                # The terminal may have brought back rows from its scrollback that the window lacks.
                view.raise_cursor(window.cursor[0])
            if self.holds_main:
                self._start_main(view)
            else:
                self._send(self._controls.optional("smkx"))
        if not self.holds_main and (always or not _is_empty(window)):
            view.output += b"\n" * self.take_used_line()
            view.raise_cursor(0)
            self._start_main(view)
        return view

    def flush(self, view: View) -> None:
        if view.output:
            self._send(bytes(view.output))
            view.output.clear()

    def invalidate(self) -> None:
        if isinstance(self.current, Updater):
            self._forgotten_modes = self.current.physical.modes
        self.current = None

    def resized(self) -> None:
        self.invalidate()
        if self.holds_main:
            self._main = _Main.RESIZED_PICTURE

    def assume(self, view: Updater, keys: KeyMode) -> None:
        self.current, self.entered, self.keys = view, True, keys
        self._on_alternate = not isinstance(view, MainScreenUpdater)
        if not self._on_alternate:
            self._main = _Main.PICTURE

    def assume_main(self, held: bool, either_screen: bool) -> None:
        self._main = _Main.PICTURE if held else _Main.OTHER_TEXT
        if either_screen:
            self._on_alternate = None

    def switch_keys(self, keys: KeyMode) -> None:
        self._send(switch_keys(self._controls, self.keys, keys))
        self.keys = keys

    def change_controls(self, controls: Controls) -> None:
        keys, old = self.keys, self.current
        self.switch_keys(PLAIN_KEYS)
        self._controls = controls
        self.switch_keys(keys)
        if isinstance(old, Updater):
            self.current = self._new_view(isinstance(old, MainScreenUpdater))
            assert isinstance(self.current, Updater)
            self.current.assume(old.physical)

    def inherit(self, earlier: "Views") -> None:
        """The terminal is still as `earlier` left it, though it is now taken for another type."""
        view = earlier.current
        self.entered, self._main, self.keys = True, earlier._main, earlier.keys
        self._forgotten_modes = (
            view.physical.modes if isinstance(view, Updater) else earlier._forgotten_modes
        )
        self._on_alternate = None if earlier._on_alternate else earlier._on_alternate

    def leave(self) -> None:
        self._leave_screen()
        if self._addressable:
            self._switch_modes_off()
            self._send(self._controls.optional("rmkx") + self._to_screen(alternate=False))
        self.entered, self._main = False, _Main.OTHER_TEXT

    def take_used_line(self) -> bool:
        """Whether text has to begin with a new line. It is taken to get one."""
        used, self._on_used_line = self._on_used_line, False
        return used

    def _start_main(self, view: MainScreenUpdater) -> None:
        view.start()
        self._main, self._on_used_line = _Main.PICTURE, False

    def _switch(self, *, alternate: bool) -> None:
        if self._addressable:
            if self.entered and self._on_alternate == (not alternate):
                self._leave_screen()
            # Some modes belong to the screen on which they were set.
            self._switch_modes_off()
            self._send(self._to_screen(alternate=alternate))
        self.entered = True

    def _leave_screen(self) -> None:
        """Put the cursor below the picture, if there is one."""
        on_main = self._addressable and self._on_alternate is False
        if self.holds_main or not on_main:
            view = self.current or self._new_view(on_main)
            is_full = not view.leave()
            if not (self._on_alternate and "rmcup" in self._controls):
                self._on_used_line = is_full
            self.flush(view)
        self.invalidate()

    def _to_screen(self, *, alternate: bool) -> bytes:
        was, self._on_alternate = self._on_alternate, alternate
        if was == alternate:
            return b""
        # On the main screen, a bare rmcup would move the cursor to wherever it was last saved.
        names = ["smcup"] * (was is not True) + ["rmcup"] * (not alternate)
        return self._controls.optional(*names)

    def _switch_modes_off(self) -> None:
        self._send(self._title.show(""))  # smcup and rmcup may save and restore it too.
        self._send(switch_modes(self._controls, self._forgotten_modes, Modes()))
        self._forgotten_modes = Modes()
        self.switch_keys(PLAIN_KEYS)


def _is_empty(window: Window) -> bool:
    blank = blank_row(window.columns)
    return window.cursor == (0, 0) and all(row == blank for row in window.rows)
