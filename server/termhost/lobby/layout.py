"""How a menu looks: as a full screen, or as lines for a terminal that cannot address its cursor.

Styles are those of a colour terminal. The painter finds what stands in for them on any other, and
the selected row also has a pointer, for terminals with no highlight at all.
"""

import re
import string
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

from curterm import PLAIN, Attr, Modes, Row, Size, Style, Window
from termhost.calls.prompts import HIGHLIGHT
from termhost.lobby.text import COLUMN_GAP, ELLIPSIS, Field, align, cut, pack, width_of, wrap

_GREEN, _BLUE, _MAGENTA, _CYAN, _BRIGHT_WHITE = 2, 4, 5, 6, 15
STRONG, FAINT, OWN = Style(Attr.BOLD.value), Style(Attr.DIM.value), Style(0, _GREEN)
_BAR = Style(Attr.BOLD.value, _BRIGHT_WHITE, _BLUE)
_SELECTED = Style(Attr.REVERSE.value, _CYAN)
_KEY, _NOTE = Style(Attr.BOLD.value, _CYAN), Style(Attr.BOLD.value, _MAGENTA)

PROMPT = "Your choice: "
_MORE = {"< >": "more"}
_MARGIN, _POINTED_MARGIN, _LABEL_WIDTH = 2, 3, len("1) ")
_DRAWING = re.compile(r"\S {3}|[^\w\s.]{3}")
"""Marks a line of a banner that wrapping would spoil."""

Line = Sequence[Field]
_BLANK: Line = ()


@dataclass(frozen=True)
class Item:
    name: str
    """Tells it from the others, wherever in the list it moves."""
    fields: Sequence[Field]
    key: str = ""
    """One that is fixed, and chooses it from any page."""


class Content(NamedTuple):
    """All that a menu has to show."""

    title: str
    items: Sequence[Item]
    selected: int
    commands: Mapping[str, str]
    banner: str | Window = ""
    note: str = ""
    status: str = ""
    empty: str = ""


class Layout(ABC):
    """One page of a menu at one size."""

    def __init__(self, content: Content, size: Size) -> None:
        self._content, self._size = content, size
        fixed = {item.key: index for index, item in enumerate(content.items) if item.key}
        taken = {*content.commands, *fixed}
        labels = [key for key in "123456789" + string.ascii_lowercase if key not in taken]
        count = len(content.items)
        labelled = count if count - len(fixed) <= len(labels) else len(labels)
        self._paged = count > min(labelled, self._room(paged=False))
        self.page_length = max(1, min(labelled, self._room(self._paged)))
        first = content.selected // self.page_length * self.page_length
        spare = iter(labels)
        self._page = [
            (item.key or next(spare, " "), index)
            for index, item in enumerate(content.items[first : first + self.page_length], first)
        ]
        self.choices = fixed | dict(self._page)
        """The keys that choose an item, and the item's index."""

    @abstractmethod
    def draw(self) -> Window: ...

    @abstractmethod
    def _room(self, paged: bool) -> int:
        """How many lines the items can have."""

    def _hints(self, paged: bool, width: int) -> list[list[str]]:
        commands = {**self._content.commands, **(_MORE if paged else {})}
        return pack((f"{key}) {label}" for key, label in commands.items()), width, COLUMN_GAP)

    def _rows(self, width: int) -> list[tuple[str, bool, Line]]:
        """The label of each item on the page, whether it is selected, and its columns."""
        content = self._content
        rows = align([content.items[index].fields for _, index in self._page], width)
        return [
            (f"{key}) ", index == content.selected, row)
            for (key, index), row in zip(self._page, rows, strict=True)
        ]


class TeletypeLayout(Layout):
    """Only words, one line after another, since every character takes time and paper."""

    def draw(self) -> Window:
        lines = [*self._header()]
        for label, selected, row in self._rows(self._width - _LABEL_WIDTH):
            text = label + "".join(field.text for field in row)
            lines.append([Field(text, HIGHLIGHT if selected else PLAIN)])
        lines += self._footer(self._paged)
        window = Window.blank(*self._size)
        for number, line in enumerate(lines[: window.lines]):
            _put(window, number, min(_MARGIN, window.columns - 1), line)
        return window

    @property
    def _width(self) -> int:
        return self._size.columns - _MARGIN

    def _room(self, paged: bool) -> int:
        return self._size.lines - len(self._header()) - len(self._footer(paged))

    def _header(self) -> list[Line]:
        content = self._content
        text = content.banner if isinstance(content.banner, str) else content.banner.text
        banner = text.expandtabs().splitlines()[: max(0, self._size.lines // 2 - 4)]
        return _lines([*banner, *([""] if banner else []), content.title, ""])

    def _footer(self, paged: bool) -> list[Line]:
        content = self._content
        hints = [(" " * COLUMN_GAP).join(line) for line in self._hints(paged, self._width)]
        note = wrap(content.note or ("" if content.items else content.empty), self._width)
        return _lines(["", *hints, *(note or [""]), PROMPT])


class ScreenLayout(Layout):
    """A title bar, the banner and the items from the top; a note, the keys and a prompt below."""

    def __init__(self, content: Content, size: Size, can_highlight: bool = True) -> None:
        self._can_highlight = can_highlight
        self._width = max(1, size.columns - 2 * _MARGIN)
        text = content.banner if isinstance(content.banner, str) else ""
        self._whole_banner = _fit_banner(text, size.columns - _MARGIN)
        super().__init__(content, size)

    def draw(self) -> Window:
        header, footer = self._frame(self._paged)
        body = self._items() or _lines(wrap(self._content.empty, self._width), FAINT, _MARGIN)
        lines = [*header, *self._banner(self._paged), *body][: self._size.lines - len(footer)]
        lines += [_BLANK] * (self._size.lines - len(lines) - len(footer)) + footer
        window = Window.blank(*self._size)
        for number, line in enumerate(lines):
            _put(window, number, 0, line)
        prompted = Field(PROMPT) in lines[-1]
        window.cursor = window.lines - 1, min(_MARGIN + len(PROMPT), window.columns - 1)
        window.modes = Modes(cursor_visible=prompted, bracketed_paste=True)
        return window

    def _room(self, paged: bool) -> int:
        return self._between(paged) - len(self._banner(paged))

    def _between(self, paged: bool) -> int:
        return self._size.lines - sum(map(len, self._frame(paged)))

    def _frame(self, paged: bool) -> tuple[list[Line], list[Line]]:
        """The lines above and below. A low window loses the least useful, to show an item."""
        content, rule = self._content, [Field("─" * self._size.columns, FAINT)]
        hints = self._hints(paged, self._width)
        if len(hints) > max(1, self._size.lines - 2):
            hints = pack(
                (hint.partition(")")[0] for hint in chain(*hints)), self._width, COLUMN_GAP
            )
        parts: dict[str, list[Line]] = {
            "gap": [_BLANK],
            "underline": [] if self._can_highlight else [rule],
            "space": [_BLANK],
            "rule": [rule],
            "prompt": [self._prompt(paged)],
            "title": [self._title()],
            "keys": [_keys(line, self._width) for line in hints],
            "note": _lines(wrap(content.note, self._width), _NOTE, _MARGIN),
        }
        for name, part in parts.items():
            items = 2 if name in ("gap", "underline", "space") else 1
            while part and sum(map(len, parts.values())) + items > self._size.lines:
                part.pop()
        above, below = ("title", "underline", "gap"), ("space", "note", "rule", "keys", "prompt")
        return (
            [line for name in above for line in parts[name]],
            [line for name in below for line in parts[name]],
        )

    def _title(self) -> Line:
        title, status = cut(self._content.title, self._width), self._content.status
        text = " " * _MARGIN + title + _flush_right(status, self._width - width_of(title))
        return [Field(text + " " * _MARGIN, _BAR)]

    def _prompt(self, paged: bool) -> Line:
        count, selected = len(self._content.items), self._content.selected
        room = self._width - len(PROMPT)
        place = f"{selected + 1} of {count}" if paged else ""
        advice = f"arrows move, Enter chooses  {place}".strip() if count else ""
        aside = _flush_right(advice if len(advice) + COLUMN_GAP <= room else place, room)
        return [Field(" " * _MARGIN), Field(PROMPT), Field(aside, FAINT)]

    def _banner(self, paged: bool) -> list[Line]:
        """It has what the items leave, and a third of the room however many they are."""
        between, banner = self._between(paged), self._whole_banner
        room = max(between - max(1, len(self._content.items)), between // 3) - 1
        if room > 0 and isinstance(art := self._content.banner, Window):
            return [*map(_fields, art.rows[:room]), _BLANK]
        if room < 1 or not banner:
            return []
        if len(banner) > room:
            ends = [end for end in range(1, room + 1) if not banner[end]]
            if not ends and room == 1:
                return []
            banner = banner[: ends[-1]] if ends else [*banner[: room - 1], ELLIPSIS]
        return [*_lines(banner, PLAIN, _MARGIN), _BLANK]

    def _items(self) -> list[Line]:
        width = max(1, self._size.columns - _POINTED_MARGIN - _LABEL_WIDTH - _MARGIN)
        lines: list[Line] = []
        for label, selected, row in self._rows(width):
            if selected:
                text = "".join(field.text for field in row)
                padding = " " * (width + 1 - width_of(text))
                lines.append([Field(" "), Field(f"> {label}{text}{padding}", _SELECTED)])
            else:
                lines.append([Field(" " * _POINTED_MARGIN), Field(label, _KEY), *row])
        return lines


def _fit_banner(banner: str, width: int) -> list[str]:
    """Sentences are wrapped, and drawings are cut at the edge."""
    lines: list[str] = []
    for line in banner.expandtabs().rstrip().splitlines():
        fits = width_of(line) <= width or _DRAWING.search(line)
        lines += [line.rstrip()] if fits else wrap(line, width - _MARGIN)
    return lines


def _fields(row: Row) -> Line:
    cells, ends, styles = row.runs
    runs = zip([0, *ends], ends, styles, strict=False)
    return [Field("".join(cells[start:end]), style) for start, end, style in runs]


def _keys(hints: list[str], width: int) -> Line:
    fields = [Field(" " * _MARGIN)]
    for hint in hints:
        key, bracket, label = cut(hint, width).partition(")")
        fields += Field(key + bracket, _KEY), Field(label + " " * COLUMN_GAP)
    return fields


def _flush_right(text: str, width: int) -> str:
    """`width` cells, which end with `text` if it fits clear of what comes before."""
    text = text if width_of(text) + COLUMN_GAP <= width else ""
    return " " * (width - width_of(text)) + text


def _lines(texts: Sequence[str], style: Style = PLAIN, indent: int = 0) -> list[Line]:
    return [[Field(" " * indent), Field(text, style)] for text in texts]


def _put(window: Window, number: int, column: int, line: Line) -> None:
    for field in line:
        if column < window.columns:
            window.addstr(number, column, field.text, field.style)
        column += width_of(field.text)
