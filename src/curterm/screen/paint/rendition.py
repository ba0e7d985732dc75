"""The cheapest way from one set of attributes and colours to another: the core of vidputs.

Three plans compete: change only what differs, start again from `sgr0`, or start again from `sgr`.
Each is offered only where the entry's strings are sure to have that effect, since many an `rmso`
ends every attribute, and an `sgr0` may or may not end colour and the alternate character set.
"""

import re
from collections.abc import Hashable
from functools import lru_cache

from curterm.screen.cells import DEFAULT_COLOR, UNDECORATED, Attr, Style
from curterm.screen.memo import STYLES, Memo
from curterm.screen.paint import sgr
from curterm.screen.paint.colors import Palette
from curterm.screen.paint.controls import Controls, shortest
from curterm.screen.paint.decorations import Decorations, needs_reset
from curterm.terminfo.native_codes import native_code
from curterm.terminfo.parameters import expand

# Plain ints: arithmetic on flags is many times slower.
STANDOUT, UNDERLINE, REVERSE, BLINK, DIM, BOLD, ALTCHARSET, INVIS, PROTECT, ITALIC, STRIKE = map(
    int, Attr
)
SGR_ORDER = (STANDOUT, UNDERLINE, REVERSE, BLINK, DIM, BOLD, INVIS, PROTECT, ALTCHARSET)
"""The order of the parameters of `sgr`, and of the bits of `ncv`."""

# Least important first: on some terminals each replaces the one before.
_ENTER = {
    PROTECT: "prot",
    BLINK: "blink",
    DIM: "dim",
    STRIKE: "smxx",
    ITALIC: "sitm",
    BOLD: "bold",
    UNDERLINE: "smul",
    REVERSE: "rev",
    STANDOUT: "smso",
    INVIS: "invis",
    ALTCHARSET: "smacs",
}
_EXIT = {STANDOUT: "rmso", UNDERLINE: "rmul", ITALIC: "ritm", STRIKE: "rmxx", ALTCHARSET: "rmacs"}
_OUTSIDE_SGR = ITALIC | STRIKE
_UNKNOWN_COLOR = -2
_READS_STATIC = re.compile(rb"%g[A-Z]")

Plan = list[bytes] | None
Colors = tuple[int, int]


def _each(attrs: int) -> list[int]:
    return [attr for attr in _ENTER if attrs & attr]


def _sgr_parameters(attrs: int) -> list[int]:
    return [int(bool(attrs & attr)) for attr in SGR_ORDER]


class Rendition:
    """Plans and remembers changes of attributes and colours for one kind of terminal."""

    def __init__(self, controls: Controls, colors: int | None) -> None:
        self.controls = controls
        self.palette = Palette(controls, colors)
        self.decorations = Decorations(controls)
        self._enter = {a: string for a, name in _ENTER.items() if (string := controls.get(name))}
        self._exit = {a: string for a, name in _EXIT.items() if (string := controls.get(name))}
        if controls.get("smacs") == controls.get("rmacs"):
            self._enter.pop(ALTCHARSET, None)
            self._exit.pop(ALTCHARSET, None)
        if STANDOUT in self._exit and self._enter.get(REVERSE) == controls.get("smso"):
            self._exit[REVERSE] = self._exit[STANDOUT]
        self._sgr0 = controls.get("sgr0")
        self._in_sgr = sum(attr for attr in SGR_ORDER if self._sgr(attr) != self._sgr(0))
        self._additive = sum(filter(self._is_additive, self._enter))
        self._selective = sum(filter(self._exits_alone, self._exit))
        strings = controls.entry.strings
        self._has_memory = "sgr" in strings and any(
            _READS_STATIC.search(strings.get(name, b"")) for name in ("sgr", "op", "setaf", "setf")
        )
        self.supported = self._supported()
        self._plans = Memo(self._plan)
        self._colors = Memo(self._plan_color)
        self.changes = Memo(self._change)
        """Keyed by (old style or None if unknown, new style), both within the terminal's means."""
        self.recolorings = Memo(self._recoloring, STYLES)
        """For a style, all of it but the foreground, and the change from any other that has that.

        Pairs of colours are too many to remember. The change is empty where `changes` must be used.
        """

    def same_in_sgr(self, one: int, other: int) -> bool:
        return bool(one & self._in_sgr) and self._sgr(one) == self._sgr(other)

    def _supported(self) -> int:
        can_reset = self._sgr0 or "sgr" in self.controls
        attrs = sum(attr for attr in self._enter if can_reset or attr in self._exit)
        native = native_code(self.controls.entry)
        return attrs | self._in_sgr | (REVERSE if native and native.reverse_bit else 0)

    def _is_additive(self, attr: int) -> bool:
        string = self._enter[attr]
        if sgr.resets(string):
            return False
        return bool(sgr.parameters(string)) or attr == ALTCHARSET or not attr & self._in_sgr

    def _exits_alone(self, attr: int) -> bool:
        leave = self._exit[attr]
        if attr == ALTCHARSET:
            return not sgr.resets(leave) and leave not in (self._sgr0, self._exit.get(STANDOUT))
        entered = sgr.parameters(self._enter.get(attr))
        return len(entered) == 1 and sgr.parameters(leave) == [b"2" + entered[0]]

    def _sgr(self, attrs: int) -> bytes | None:
        return self.controls.get("sgr", *_sgr_parameters(attrs))

    def _change(self, key: tuple[Style | None, Style]) -> bytes:
        """There are too many pairs of colours to plan for each, but few kinds of change."""
        old, new = key
        if old == new:
            return b""
        if type(new) is not Style or (old and type(old) is not Style):
            return self._change_decorated(old, new)
        if old is None or self._has_memory:
            return self._plans[None, new]
        (old_attrs, old_fg, old_bg), (attrs, fg, bg) = old, new
        if old_attrs == attrs and old_bg == bg and fg != DEFAULT_COLOR:
            return self._colors[fg, False]
        if old_attrs == attrs and old_fg == fg and bg != DEFAULT_COLOR:
            return self._colors[bg, True]
        if old_attrs == attrs and DEFAULT_COLOR not in (fg, bg):
            return sgr.joined((self._colors[fg, False], self._colors[bg, True]))
        # A colour that is to be replaced matters only in whether it is the default.
        old_fg = old_fg if old_fg in (fg, DEFAULT_COLOR) else _UNKNOWN_COLOR
        old_bg = old_bg if old_bg in (bg, DEFAULT_COLOR) else _UNKNOWN_COLOR
        return self._plans[Style(old_attrs, old_fg, old_bg), new]

    def _change_decorated(self, old: Style | None, new: Style) -> bytes:
        before = old.decoration if old else UNDECORATED
        start = Style(*old) if old and not needs_reset(before, new.decoration) else None
        pen_change = self.changes[start, Style(*new)]
        return self.decorations.change(before, new.decoration, pen_change)

    def _recoloring(self, style: Style) -> tuple[Hashable, bytes]:
        attrs, fg, bg = style
        if fg == DEFAULT_COLOR or type(style) is not Style or self._has_memory:
            return None, b""
        return (attrs, bg), self._colors[fg, False]

    def _plan_color(self, key: tuple[int, bool]) -> bytes:
        return self.palette.select(key[0], background=key[1])

    def _plan(self, key: tuple[Style | None, Style]) -> bytes:
        old, new = key
        if self._has_memory:
            return self._in_full(new)
        if old is None:
            color = _UNKNOWN_COLOR if self.palette.size else DEFAULT_COLOR
            old, plans = Style(self.supported, color, color), []
        else:
            plans = [self._by_difference(old, new)]
        plans += self._from_sgr0(old, new), self._from_sgr(old, new)
        best = shortest(sgr.joined(plan) for plan in plans if plan is not None)
        return sgr.joined(self._from_exits(old, new)) if best is None else best

    def _in_full(self, new: Style) -> bytes:
        """For strings that pass the pen between them in static variables: start from nothing."""
        strings, statics = self.controls.entry.strings, dict[str, int]()
        output = expand(strings.get("op", b""), statics=statics) if self.palette.size else b""
        output += expand(strings["sgr"], *_sgr_parameters(new.attrs), statics=statics)
        for background, color in enumerate(new[1:]):
            if color != DEFAULT_COLOR:
                output += self.palette.select(color, background=bool(background), statics=statics)
        return self.controls.padded(output)

    def _by_difference(self, old: Style, new: Style) -> Plan:
        ending, starting = old.attrs & ~new.attrs, new.attrs & ~old.attrs
        alone = old[1:] == (DEFAULT_COLOR, DEFAULT_COLOR) and old.attrs in self._exit
        if ending & ~self._selective and not alone:
            return None
        if starting & ~self._additive or (starting and new.attrs & ~self._additive):
            return None
        if self._needs_op(old[1:], new) and new.attrs | old.attrs and not self._op_spares_attrs():
            return None
        # Standout is often another attribute under a second name, and they end together.
        if ending & ~ALTCHARSET and old.attrs & STANDOUT and new.attrs & ~starting:
            return None
        exits = [self._exit[attr] for attr in _each(ending)]
        return exits + self._entering(starting) + self._recolor(old[1:], new)

    def _from_sgr0(self, old: Style, new: Style) -> Plan:
        if self._sgr0 is None or any(attr not in self._enter for attr in _each(new.attrs)):
            return None
        visible = new.attrs & ~ALTCHARSET
        if self._in_sgr and visible & ~self._additive and visible.bit_count() > 1:
            return None
        leaves_acs = self._exit.get(ALTCHARSET, b"") in self._sgr0
        return self._restart(old, new, self._sgr0, leaves_acs, new.attrs)

    def _from_sgr(self, old: Style, new: Style) -> Plan:
        string = self._sgr(new.attrs)
        if not string:
            return None
        sets_acs = bool(self._in_sgr & ALTCHARSET)
        return self._restart(old, new, string, sets_acs, new.attrs & ~self._in_sgr)

    def _from_exits(self, old: Style, new: Style) -> list[bytes]:
        """For a terminal with neither `sgr0` nor `sgr`."""
        exits = dict.fromkeys(self._exit.get(attr, b"") for attr in _each(old.attrs))
        return self._restart(old, new, b"".join(exits), True, new.attrs)

    def _restart(
        self, old: Style, new: Style, reset: bytes, settles_acs: bool, entering: int
    ) -> list[bytes]:
        """Send `reset`, see to whatever it may have missed, and enter the rest."""
        plan = []
        standard = sgr.resets(reset)
        colors = DEFAULT_COLOR, DEFAULT_COLOR
        if old[1:] != colors and not (standard and self.palette.is_ecma48):
            if DEFAULT_COLOR in new[1:]:
                plan.append(self.controls.optional("op"))
            else:
                colors = _UNKNOWN_COLOR, _UNKNOWN_COLOR
        missed = (0 if settles_acs else ALTCHARSET) | (0 if standard else _OUTSIDE_SGR)
        plan += [self._exit.get(attr, b"") for attr in _each(old.attrs & missed)]
        if standard and not (old.attrs | new.attrs) & ALTCHARSET:
            reset = self._without_rmacs(reset)
        return [*plan, reset, *self._entering(entering), *self._recolor(colors, new)]

    def _without_rmacs(self, reset: bytes) -> bytes:
        trimmed = reset.replace(self._exit.get(ALTCHARSET, b""), b"")
        return trimmed if sgr.parameters(trimmed) else reset

    def _entering(self, attrs: int) -> list[bytes]:
        return list(dict.fromkeys(self._enter.get(attr, b"") for attr in _each(attrs)))

    @staticmethod
    def _needs_op(old: Colors, new: Style) -> bool:
        return new.fg == DEFAULT_COLOR != old[0] or new.bg == DEFAULT_COLOR != old[1]

    def _op_spares_attrs(self) -> bool:
        return sgr.parameters(self.controls.get("op")) in ([b"39", b"49"], [b"37", b"40"])

    def _recolor(self, old: Colors, new: Style) -> list[bytes]:
        plan = []
        fg, bg = old
        if self._needs_op(old, new):
            op = self.controls.get("op") or self.controls.optional("sgr0")
            halves = "AX" in self.controls.flags and sgr.parameters(op) == [b"39", b"49"]
            if halves and not new.bg == DEFAULT_COLOR != bg:
                op, fg = op.replace(b";49", b""), DEFAULT_COLOR
            elif halves and not new.fg == DEFAULT_COLOR != fg:
                op, bg = op.replace(b"39;", b""), DEFAULT_COLOR
            else:
                fg = bg = DEFAULT_COLOR
            plan.append(op)
        if new.fg != fg:
            plan.append(self._colors[new.fg, False])
        if new.bg != bg:
            plan.append(self._colors[new.bg, True])
        return plan


rendition_for = lru_cache(maxsize=64)(Rendition)
