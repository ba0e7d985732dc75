"""Fitting text to a width: cut, wrapped, or set in columns. Widths count cells, not characters."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import zip_longest
from typing import NamedTuple

from curterm import PLAIN, Style, split_cells

COLUMN_GAP = 2
ELLIPSIS = "..."
"""Three characters, because a terminal without the single one would show a full stop."""
_NARROWEST_CUT = 20
"""A column is dropped before another is cut shorter than this."""


class Field(NamedTuple):
    """One column of a row."""

    text: str
    style: Style = PLAIN
    short: str = ""
    """Says the same in less room."""


@lru_cache(maxsize=1024)
def width_of(text: str) -> int:
    return len(split_cells(text))


def cut(text: str, width: int, mark: str = ELLIPSIS) -> str:
    if width_of(text) <= width:
        return text
    mark = mark if width > 2 * len(mark) else ""
    cells, end = split_cells(text), max(0, width - len(mark))
    # An empty cell is the second half of a wide character.
    return "".join(cells[: end if cells[end] else end - 1]).rstrip() + mark


def wrap(text: str, width: int) -> list[str]:
    """Lines broken at spaces, and within a word only if it is longer than a line."""
    width, pieces = max(2, width), []
    for word in text.split():
        cells = split_cells(word)
        while len(cells) > width:
            end = width if cells[width] else width - 1
            pieces.append("".join(cells[:end]))
            cells = cells[end:]
        pieces.append("".join(cells))
    return [" ".join(line) for line in pack(pieces, width, gap=1)]


def pack(pieces: Iterable[str], width: int, gap: int) -> list[list[str]]:
    """As many whole pieces to a line as fit."""
    lines: list[list[str]] = []
    room = -1
    for piece in pieces:
        if width_of(piece) > room:
            lines.append([])
            room = width
        lines[-1].append(piece)
        room -= width_of(piece) + gap
    return lines


def align(rows: Sequence[Sequence[Field]], width: int) -> list[list[Field]]:
    """The rows with each field cut or padded to its column, and its gap added."""
    columns = [
        column
        for column in zip_longest(*rows, fillvalue=Field(""))
        if any(field.text for field in column)
    ]
    while not (fitted := _fit(columns, width)) and columns:
        columns.pop()
    aligned: list[list[Field]] = []
    for index in range(len(rows)):
        fields, room = [], width
        for place, (column, span) in enumerate(fitted):
            text = column[index].text
            if any(later[index].text for later, _ in fitted[place + 1 :]):
                text = cut(text, span)
                text += " " * (span + COLUMN_GAP - width_of(text))
            else:
                text = cut(text, max(0, room))
            fields.append(Field(text, column[index].style))
            room -= span + COLUMN_GAP
        aligned.append(fields)
    return aligned


def _fit(columns: Sequence[Sequence[Field]], width: int) -> list[tuple[Sequence[Field], int]]:
    """Each column and its width, or nothing if there are too many. Short forms come before cuts."""
    columns = list(columns)
    room = width - COLUMN_GAP * (len(columns) - 1)
    spans = [max(width_of(field.text) for field in column) for column in columns]
    for place in reversed(range(len(columns))):
        # One very long title is not worth the others' short forms.
        if sum(min(span, width // 2) for span in spans) > room:
            columns[place] = [Field(f.short or f.text, f.style) for f in columns[place]]
            spans[place] = max(width_of(field.text) for field in columns[place])
    limit = width
    while sum(min(span, limit) for span in spans) > room:
        if limit <= _NARROWEST_CUT:
            return []
        limit = min(limit, max(spans)) - 1
    return [(column, min(span, limit)) for column, span in zip(columns, spans, strict=True)]
