"""A terminal's virtual and physical screens, and the updates that make one match the other.

The methods only queue output on the terminal, so they never block; whoever owns the terminal
flushes it, or takes the queue and sends it in its own way.
"""

from collections.abc import Iterable
from math import inf
from time import monotonic

from curterm.screen.cells import PLAIN, Row, Style
from curterm.screen.paint.charsets import charset_for, without_zmodem
from curterm.screen.paint.controls import controls_for
from curterm.screen.paint.desktop import Synchronizer, Title, copy_to_clipboard
from curterm.screen.paint.main_screen import MainScreenUpdater, has_scrollback
from curterm.screen.paint.motion import UNKNOWN, motion_for
from curterm.screen.paint.plain_text import for_printer, for_terminal, transcript
from curterm.screen.paint.rendition import ALTCHARSET, rendition_for
from curterm.screen.paint.style_mapper import style_mapper_for
from curterm.screen.paint.teletype import Teletype
from curterm.screen.paint.updater import SharedUpdates, Updater
from curterm.screen.scrolled import ScrolledRows
from curterm.screen.views import View, Views
from curterm.screen.window import KeyMode, Window
from curterm.terminfo.entry import Entry
from curterm.terminfo.terminal import Terminal


class Screen:
    """Paints windows on one terminal: curses' SCREEN."""

    def __init__(
        self,
        terminal: Terminal,
        *,
        charset: str = "utf-8",
        colors: int | None = None,
        feed_may_return: bool = False,
    ) -> None:
        """`charset` is utf-8, cp437, latin-1 or ascii; the last two use the entry's line drawing.

        `colors` is how many the terminal says it has (256, 1 << 24), where that is more than its
        entry knows of. It counts only if the entry selects colours in the way of ECMA-48.

        With `feed_may_return`, the picture is right even if LF is turned into CR LF on the way.
        """
        self.terminal = terminal
        self.virtual = Window.blank(terminal.lines, terminal.columns)
        """What should be shown. It may have any size, and is cut or padded to the terminal's."""
        self.charset, self._colors, self._feed_may_return = charset, colors, feed_may_return
        self._read_entry()
        controls = self._controls
        self.addressable = (
            motion_for(controls, terminal.lines).reaches_everywhere and "hc" not in controls.flags
        )
        """False if the terminal cannot address its cursor, and so gets the line-by-line view."""
        self.has_scrollback = self.addressable and has_scrollback(controls)
        self.on_main = False
        """Whether `virtual` goes on the main screen, until endwin. It needs `has_scrollback`."""
        self.pairs: dict[int, tuple[int, int]] = {}
        """The colour pairs that vidputs can select."""
        self._title, self._frame = Title(controls, self._charset), Synchronizer(controls)
        self._pen = PLAIN
        """What `change_pen` last set outside full-screen mode."""
        self._views = Views(controls, self.addressable, self._new_view, self._send, self._title)
        self._scrolled = ScrolledRows(self._views)
        terminal.screen = self

    @property
    def physical(self) -> Window | None:
        """What the terminal shows, as the virtual cells that were painted; None when unknown."""
        return None if self._view is None else self._view.physical

    @property
    def keys(self) -> KeyMode:
        """The modes that the terminal's keyboard is in."""
        return self._views.keys

    def doupdate(
        self,
        budget: int | None = None,
        *,
        seconds: float = inf,
        shared: SharedUpdates | None = None,
        room: int | None = None,
    ) -> bool:
        """Make the terminal show `virtual`, entering full-screen mode if need be.

        With a budget, stop after about that many bytes and return False if there is more to do.
        The cursor's line goes first, and the others take turns from one call to the next.
        Likewise stop after about `seconds`; the update ends if `virtual` then stays as it is.
        With `room`, one call moves only about that many bytes of rows into the scrollback.
        """
        if budget is None:
            self._frame.begin()
        finished = self._update(budget, seconds, shared, room)
        if finished and (closing := self._frame.end()):
            self._send(closing)
        return finished

    def _update(
        self, budget: int | None, seconds: float, shared: SharedUpdates | None, room: int | None
    ) -> bool:
        deadline, views = monotonic() + seconds, self._views
        if self._scrolled.waiting:
            below = self.virtual if self.on_main else Window([], (self.terminal.lines - 1, 0))
            if not self._scrolled.paint(below, self.terminal.size, seconds, shared, room):
                return False
        view = views.main_screen(self.virtual) if self.on_main else views.full_screen()
        if isinstance(view, MainScreenUpdater) and not views.holds_main:
            view.set_modes(self.virtual)
            finished = True
        elif shared is not None and budget is None and isinstance(view, Updater):
            finished = view.update_shared(self.virtual, deadline, shared)
        else:
            finished = view.update(self.virtual, budget, deadline)
        view.output += self._title.show(self.virtual.title)
        views.flush(view)
        if self.virtual.keys is not views.keys:
            views.switch_keys(self.virtual.keys)
        return finished

    def scroll_off(self, rows: Iterable[Row]) -> None:
        """Have updates begin by moving `rows` into the terminal's scrollback, as time allows."""
        self._scrolled.wait_for(rows)

    def erase_scrollback(self) -> None:
        self._send(self._controls.optional("E3"))

    @property
    def holds_main(self) -> bool:
        """Whether the main screen has a picture to paint over, and not text to be kept."""
        return self._views.holds_main

    def assume_main(self, held: bool, *, either_screen: bool = False) -> None:
        """Trust that `holds_main` is `held`. With `either_screen`, smcup may be in force or not."""
        self._views.assume_main(held, either_screen)

    @property
    def can_echo(self) -> bool:
        """Whether a printable ASCII character, sent as it is, would simply appear at the cursor."""
        return isinstance(self._view, Updater) and self._view.can_echo

    def echoed(self, character: str) -> None:
        """Note in `physical` that one was sent while `can_echo`. Far cheaper than an update."""
        assert isinstance(self._view, Updater)
        self._view.echoed(character)

    def invalidate(self) -> None:
        """Forget what is shown: the next update sets the modes again, clears and repaints."""
        self._views.invalidate()

    def resize(self, lines: int, columns: int) -> None:
        if lines < 1 or columns < 1:
            raise ValueError(f"a screen cannot have {lines} lines and {columns} columns")
        self.terminal.lines, self.terminal.columns = lines, columns
        self.virtual = self.virtual.fitted(lines, columns)
        self._views.resized()

    def extend(self, entry: Entry) -> None:
        """Go on, with no repaint, by an entry that differs only in extended capabilities."""
        self.terminal.entry = entry
        self._read_entry()
        self._views.change_controls(self._controls)

    def pass_to(self, terminal: Terminal) -> None:
        """The core of restartterm: give `terminal` a screen of its own that goes on from this."""
        heir = Screen(terminal, charset=self.charset, colors=self._colors)
        heir.virtual, heir.pairs = self.virtual.fitted(*terminal.size), self.pairs.copy()
        if terminal.fd == self.terminal.fd and self._views.entered:
            heir._views.inherit(self._views)

    def beep(self) -> None:
        self._send(self._controls.get("bel") or self._controls.optional("flash"))

    def flash(self) -> None:
        self._send(self._controls.get("flash") or self._controls.optional("bel"))

    def copy(self, text: str, *, primary: bool = False) -> bool:
        """Put `text` in the terminal's clipboard or primary selection. False if it cannot be."""
        output = copy_to_clipboard(self._controls, text, primary)
        self._send(output)
        return bool(output)

    def endwin(self, keep: bool = False) -> None:
        """Leave full-screen mode with every mode off. With `keep`, the text stays readable."""
        if self._views.entered:
            wipes = self.addressable and "rmcup" in self._controls and not self.on_main
            if keep and not wipes:
                self.doupdate()
            self._views.leave()
            self._send(self._frame.end())
            self._pen = PLAIN
            if keep:
                self.print(transcript(self.virtual) if wipes else "")
        self.on_main = False
        self._scrolled.drop()

    def print(self, text: str) -> None:
        """Write text outside full-screen mode. Of its controls, only \\n \\r \\t and \\b act."""
        text = "\n" * self._views.take_used_line() + text
        self._send(for_terminal(self._controls, self._plain_charset, text))

    def encode(self, text: str) -> bytes:
        """Text for the terminal's printer. Of its controls, only \\n \\r \\t \\f and \\b stay."""
        return for_printer(self._plain_charset, text)

    def assume(self, window: Window) -> bool:
        """Trust that the terminal is in full-screen mode and shows `window`, if it may be so."""
        wiped = "rmcup" in self._controls and "nrrmc" in self._controls.flags
        if wiped or (window.lines, window.columns) != (self.terminal.lines, self.terminal.columns):
            return False
        view = self._new_view(self.on_main)
        if not (isinstance(view, Updater) and view.state.can_find_cursor):
            return False
        view.assume(window)
        self._views.assume(view, window.keys)
        return True

    def has_color(self, color: int) -> bool:
        return self._rendition.palette.has(color)

    def move_cursor(self, old: tuple[int, int], new: tuple[int, int]) -> bool:
        """The core of mvcur. False if `new` is off the screen, or the terminal cannot get there."""
        lines, columns = self.terminal.lines, self.terminal.columns
        if not (0 <= new[0] < lines and 0 <= new[1] < columns):
            return False
        if not (0 <= old[0] < lines and 0 <= old[1] < columns):
            old = UNKNOWN, UNKNOWN
        route = motion_for(self._controls, lines).route(*old, *new)
        if route is None:
            return False
        pen, changes = self._current_pen(), self._rendition.changes
        if route and pen and pen.attrs and "msgr" not in self._controls.flags:
            route = changes[pen, PLAIN] + route + changes[PLAIN, pen]
        self._send(route)
        if isinstance(self._view, Updater):
            self._view.state.place(*new)
        return True

    def change_pen(self, style: Style) -> list[bytes | float]:
        """The core of vidputs: what to send, and how long to wait, to draw in `style` next."""
        old, new = self._current_pen(), style_mapper_for(self._rendition).for_pen(style)
        self._pen = new
        if isinstance(self._view, Updater):
            self._view.state.look = new
        return self._controls.pieces(self._rendition.changes[old, new])

    @property
    def _view(self) -> View | None:
        return self._views.current

    def _read_entry(self) -> None:
        entry, baud = self.terminal.entry, self.terminal.baud
        self._controls = controls = controls_for(entry, baud, self._feed_may_return)
        self._rendition = rendition_for(controls, self._colors)
        can_draw = (
            bool(style_mapper_for(self._rendition).attrs & ALTCHARSET) or "smacs" not in controls
        )
        self._charset = charset_for(controls, self.charset, can_draw)
        self._plain_charset = charset_for(controls, self.charset, False)

    def _current_pen(self) -> Style | None:
        return self._view.state.look if isinstance(self._view, Updater) else self._pen

    def _new_view(self, on_main: bool) -> View:
        size = self.terminal.lines, self.terminal.columns
        if on_main:
            return MainScreenUpdater(self._rendition, self._charset, *size)
        if self.addressable:
            return Updater(self._rendition, self._charset, *size)
        return Teletype(self._controls, self._plain_charset, *size)

    def _send(self, output: bytes) -> None:
        output = self._frame.opened(output)
        if self._charset.has_pc_font:
            output = without_zmodem(output)
        if b"\0\xff" not in output:
            self.terminal.write_exact(output)
            return
        for piece in self._controls.pieces(output):
            if isinstance(piece, bytes):
                self.terminal.write_exact(piece)
            else:
                self.terminal.delay(piece)
