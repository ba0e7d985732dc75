"""A terminal's virtual and physical screens, and the updates that make one match the other.

The methods only queue output on the terminal, so they never block; whoever owns the terminal
flushes it, or takes the queue and sends it in its own way.
"""

from math import inf
from time import monotonic

from curterm.screen.cells import PLAIN, Style
from curterm.screen.paint.charsets import charset_for
from curterm.screen.paint.controls import controls_for
from curterm.screen.paint.modes import switch_modes
from curterm.screen.paint.motion import UNKNOWN, motion_for
from curterm.screen.paint.plain_text import for_printer, for_terminal, transcript
from curterm.screen.paint.rendition import ALTCHARSET, rendition_for
from curterm.screen.paint.style_mapper import style_mapper_for
from curterm.screen.paint.teletype import Teletype
from curterm.screen.paint.updater import SharedUpdates, Updater
from curterm.screen.window import Modes, Window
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
        self._controls = controls = controls_for(terminal.entry, terminal.baud, feed_may_return)
        self._rendition = rendition_for(controls, colors)
        can_draw = (
            bool(style_mapper_for(self._rendition).attrs & ALTCHARSET) or "smacs" not in controls
        )
        self._charset = charset_for(controls, charset, can_draw)
        self._plain_charset = charset_for(controls, charset, False)
        self.addressable = (
            motion_for(controls, terminal.lines).reaches_everywhere and "hc" not in controls.flags
        )
        """False if the terminal cannot address its cursor, and so gets the line-by-line view."""
        self.charset = charset
        self.pairs: dict[int, tuple[int, int]] = {}
        """The colour pairs that vidputs can select."""
        self._pen = PLAIN
        """What `change_pen` last set outside full-screen mode."""
        self._view: Updater | Teletype | None = None
        self._entered = False
        self._on_used_line = False
        """Whether endwin had to leave the cursor on the picture's last line."""
        self._forgotten_modes = Modes()
        """Modes that may still be on, from before the last `invalidate`."""
        terminal.screen = self

    @property
    def physical(self) -> Window | None:
        """What the terminal shows, as the virtual cells that were painted; None when unknown."""
        return None if self._view is None else self._view.physical

    def doupdate(
        self,
        budget: int | None = None,
        *,
        seconds: float = inf,
        shared: SharedUpdates | None = None,
    ) -> bool:
        """Make the terminal show `virtual`, entering full-screen mode if need be.

        With a budget, stop after about that many bytes and return False if there is more to do.
        The cursor's line goes first, and the others take turns from one call to the next.
        Likewise stop after about `seconds`; the update ends if `virtual` then stays as it is.
        """
        view = self._view or self._start()
        deadline = monotonic() + seconds
        if shared is not None and budget is None and isinstance(view, Updater):
            finished = view.update_shared(self.virtual, deadline, shared)
        else:
            finished = view.update(self.virtual, budget, deadline)
        if view.output:
            self._send(bytes(view.output))
            view.output.clear()
        return finished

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
        if isinstance(self._view, Updater):
            self._forgotten_modes = self._view.physical.modes
        self._view = None

    def resize(self, lines: int, columns: int) -> None:
        if lines < 1 or columns < 1:
            raise ValueError(f"a screen cannot have {lines} lines and {columns} columns")
        self.terminal.lines, self.terminal.columns = lines, columns
        self.invalidate()

    def beep(self) -> None:
        self._send(self._controls.get("bel") or self._controls.optional("flash"))

    def endwin(self, keep: bool = False) -> None:
        """Leave full-screen mode with every mode off. With `keep`, the text stays readable."""
        if not self._entered:
            return
        wipes = self.addressable and "rmcup" in self._controls
        if keep and not wipes:
            self.doupdate()
        view = self._view or self._new_view()
        self._on_used_line = not view.leave() and not wipes
        self._send(bytes(view.output))
        self.invalidate()
        if self.addressable:
            self._switch_modes_off()
            self._send(self._controls.optional("rmkx", "rmcup"))
        self._entered, self._pen = False, PLAIN
        if keep:
            self.print(transcript(self.virtual) if wipes else "")

    def print(self, text: str) -> None:
        """Write text outside full-screen mode. Of its controls, only \\n \\r \\t and \\b act."""
        text, self._on_used_line = "\n" * self._on_used_line + text, False
        self._send(for_terminal(self._controls, self._plain_charset, text))

    def encode(self, text: str) -> bytes:
        """Text for the terminal's printer. Of its controls, only \\n \\r \\t \\f and \\b stay."""
        return for_printer(self._plain_charset, text)

    def assume(self, window: Window) -> bool:
        """Trust that the terminal is in full-screen mode and shows `window`, if it may be so."""
        wiped = "rmcup" in self._controls and "nrrmc" in self._controls.flags
        if wiped or (window.lines, window.columns) != (self.terminal.lines, self.terminal.columns):
            return False
        view = self._new_view()
        if not (isinstance(view, Updater) and view.state.can_find_cursor):
            return False
        view.assume(window)
        self._view, self._entered = view, True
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
        route = motion_for(self._controls, lines).routes[*old, *new]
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

    def _current_pen(self) -> Style | None:
        return self._view.state.look if isinstance(self._view, Updater) else self._pen

    def _new_view(self) -> Updater | Teletype:
        size = self.terminal.lines, self.terminal.columns
        if self.addressable:
            return Updater(self._rendition, self._charset, *size)
        return Teletype(self._controls, self._plain_charset, *size)

    def _start(self) -> Updater | Teletype:
        if self.addressable and not self._entered:
            self._send(self._controls.optional("smcup"))
        self._switch_modes_off()
        self._entered, self._on_used_line = True, False
        self._view = view = self._new_view()
        view.start()
        return view

    def _switch_modes_off(self) -> None:
        self._send(switch_modes(self._controls, self._forgotten_modes, Modes()))
        self._forgotten_modes = Modes()

    def _send(self, output: bytes) -> None:
        if b"\0\xff" not in output:
            self.terminal.write(output)
            return
        for piece in self._controls.pieces(output):
            if isinstance(piece, bytes):
                self.terminal.write(piece)
            else:
                self.terminal.delay(piece)
