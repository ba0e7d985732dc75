"""The cheapest way from one cursor position to another: the core of mvcur.

A route is a start (where the cursor is, the left margin, home, or the lower left corner), then a
vertical leg, then a horizontal one; `cup` competes with them all. No route leaves the screen, so
a `cud1` that would scroll and a `cub1` that would wrap (`bw`) never get the chance.
"""

from collections.abc import Callable
from functools import lru_cache
from math import inf

from curterm.screen.memo import MEMO_LIMIT, Memo
from curterm.screen.paint.controls import Controls, chain, shortest

UNKNOWN = -1
_PLACES = 16384
"""How many places of a screen the way to is remembered for."""
_NEAR = 3
"""So many backspaces are shorter than any sequence."""
_STANDARD_CUP = b"\x1b[%d;%dH"


class Motion:
    """Plans and remembers cursor movements for one kind of terminal."""

    def __init__(self, controls: Controls, lower_left: int | None) -> None:
        self._controls = controls
        self._starts = [(controls.get("home"), 0)]
        if lower_left is not None:
            self._starts.append((controls.get("ll"), lower_left))
        self._has_cuf = "cuf" in controls
        # People move tab stops, so tabs are trusted only where the alternative is a long walk.
        has_tabs = controls.get("ht") not in (None, controls.get("cuf1"))
        tabs_work = has_tabs and "xt" not in controls.flags and not self._has_cuf
        self._tab_width = controls.entry.numbers.get("it", 0) if tabs_work else 0
        # A cuf1 that is a space erases what it passes.
        self._step_right = "" if controls.get("cuf1") == b" " else "cuf1"
        self._absolute = Memo(self._plan_absolute, _PLACES)
        self._vertical = Memo(self._plan_vertical)
        self._in_column = Memo(self._plan_in_column)
        self._to_column = Memo[int, bytes | None](lambda column: controls.get("hpa", column))
        self._sideways = Memo(self._plan_sideways)
        self._below = Memo(self._plan_below)
        prefers_cup = not controls.bytes_are_dear and all(
            controls.get("cup", y, x) == _STANDARD_CUP % (y + 1, x + 1)
            for y, x in ((0, 0), (120, 340))
        )
        self.carriage_return = controls.get("cr")
        if self.carriage_return == controls.get("nel"):
            self.carriage_return = None  # It may or may not go down a line.
        # Few routes are taken twice, so remembering them pays only where there is a search.
        self.route: Callable[[int, int, int, int], bytes | None] = (
            self._plan_quickly if prefers_cup else lru_cache(MEMO_LIMIT)(self._plan)
        )
        """From an old line and column to a new; None where there is no way."""

    @property
    def is_absolute(self) -> bool:
        """Whether every place can be reached without knowing where the cursor is."""
        return self.route(UNKNOWN, UNKNOWN, 1, 1) is not None

    @property
    def reaches_everywhere(self) -> bool:
        """Relative motion will do, if `clear` gives a start and the margin never loses it."""
        controls = self._controls
        keeps_track = "clear" in controls and "xenl" not in controls.flags
        both_ways = None not in (self.route(0, 0, 1, 1), self.route(1, 1, 0, 0))
        return self.is_absolute or (keeps_track and both_ways)

    def _plan_quickly(self, old_line: int, old_column: int, line: int, column: int) -> bytes | None:
        """Searches only where that may save more than a byte or so."""
        down, right = line - old_line, column - old_column
        if column and right and not -1 <= down <= 1:
            return _STANDARD_CUP % (line + 1, column + 1)
        if old_column != UNKNOWN and old_line != UNKNOWN:
            if down == 0 and right > 0 and self._has_cuf and (route := self._sideways[right]):
                return route
            if down == 1 and right < -_NEAR and (route := self._below[column]):
                return route
        cup = _STANDARD_CUP % (line + 1, column + 1)
        best, to_beat = (cup, len(cup)) if column else self._absolute[line, column]
        relative = self._relative(old_line, old_column, line, column, to_beat)
        return best if relative is None else relative

    def _plan(self, old_line: int, old_column: int, line: int, column: int) -> bytes | None:
        best, to_beat = self._absolute[line, column]
        relative = self._relative(old_line, old_column, line, column, to_beat)
        return best if relative is None else relative

    def _relative(
        self, old_line: int, old_column: int, line: int, column: int, to_beat: float
    ) -> bytes | None:
        """The shortest way from the cursor or its margin, if that is under `to_beat`."""
        best = None
        down = self._vertical[old_line, line]
        if down is None or len(down) >= to_beat:
            return best
        straight = self._in_column[old_line, line] if old_column else down
        across = self._horizontal(old_column, column)
        if straight is not None and across is not None and len(straight) + len(across) < to_beat:
            best = straight + across
            to_beat = len(best)
        if self.carriage_return and (across := self._horizontal(0, column)) is not None:
            from_margin = self.carriage_return + down + across
            return from_margin if len(from_margin) < to_beat else best
        return best

    def _plan_below(self, column: int) -> bytes | None:
        """To a column of the next line, from any other. None unless it is as short as `cup`."""
        down = self._controls.get("cud1")
        from_margin = chain(self.carriage_return, down, self._horizontal(0, column))
        best = shortest((chain(down, self._to_column[column]), from_margin))
        return best if best and len(best) <= len(_STANDARD_CUP % (10, column + 1)) else None

    def _plan_absolute(self, key: tuple[int, int]) -> tuple[bytes | None, float]:
        """Also the length that a relative route must be under. In a tie, only `cup` wins."""
        line, column = key
        cup = self._controls.get("cup", line, column)
        choices = [cup]
        for start, start_line in self._starts:
            if start is not None:
                down = self._vertical[start_line, line]
                choices.append(chain(start, down, self._horizontal(0, column)))
        best = shortest(choices)
        return best, inf if best is None else len(best) + (best is not cup)

    def _plan_vertical(self, key: tuple[int, int]) -> bytes | None:
        old, new = key
        if old == new:
            return b""
        relative = None
        if old != UNKNOWN:
            names = ("cud1", "cud") if new > old else ("cuu1", "cuu")
            relative = self._controls.repeated(*names, abs(new - old))
        return shortest((self._controls.get("vpa", new), relative))

    def _plan_in_column(self, key: tuple[int, int]) -> bytes | None:
        """A vertical leg that is sure to keep the column."""
        (old, new), leg, controls = key, self._vertical[key], self._controls
        if not (controls.feed_may_return and leg and b"\n" in leg):
            return leg
        counted = controls.get("cud", new - old) if UNKNOWN < old < new else None
        legs = (controls.get("vpa", new), counted)
        return shortest(leg for leg in legs if leg and b"\n" not in leg)

    def _horizontal(self, old: int, new: int) -> bytes | None:
        if old == new:
            return b""
        best = self._to_column[new]
        if old == UNKNOWN:
            return best
        relative = self._sideways[new - old]
        if self._tab_width > 0 and new > old:
            relative = shortest((relative, self._by_tabs(old, new)))
        return relative if best is None or (relative and len(relative) < len(best)) else best

    def _plan_sideways(self, count: int) -> bytes | None:
        names = ("cub1", "cub") if count < 0 else (self._step_right, "cuf")
        return self._controls.repeated(*names, abs(count)) if count else b""

    def _by_tabs(self, old: int, new: int) -> bytes | None:
        width = self._tab_width
        if old // width == new // width:
            return None
        tabs = self._controls.optional("ht") * (new // width - old // width)
        return chain(tabs, self._sideways[new % width])


def motion_for(controls: Controls, lines: int) -> Motion:
    # An entry's `ll` may spell out its own last line, which is no use at another size.
    usable = "ll" in controls and lines == controls.entry.numbers.get("lines")
    return _shared_motion(controls, lines - 1 if usable else None)


_shared_motion = lru_cache(maxsize=64)(Motion)
