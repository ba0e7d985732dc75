"""Underline styles, underline colours and hyperlinks in a dump.

The rows have no place for them. The header numbers each one, and lists the columns that have it.
"""

from collections.abc import Iterator, Mapping, Sequence

from curterm.errors import DumpError
from curterm.screen.cells import UNDECORATED, Decoration, Row


def spans_of(row: Row, numbers: dict[Decoration, int]) -> Iterator[int]:
    """The start, end and number of each decorated run. New decorations are added to `numbers`."""
    _, ends, styles = row.runs
    for start, end, style in zip([0, *ends], ends, styles, strict=False):
        if style.decoration is not UNDECORATED:
            yield from (start, end, numbers.setdefault(style.decoration, len(numbers)))


def with_spans(row: Row, spans: Sequence[int], decorations: Mapping[int, Decoration]) -> Row:
    if not spans:
        return row
    if len(spans) % 3:
        raise DumpError("a row's list of decorations is cut short")
    styles, done = list(row.styles), 0
    for start, end, number in zip(spans[::3], spans[1::3], spans[2::3], strict=True):
        if not (done <= start < end <= row.columns and number in decorations):
            raise DumpError("a row has a decoration that is out of place or unknown")
        decorated = {style: style.decorated(decorations[number]) for style in {*styles[start:end]}}
        styles[start:end], done = map(decorated.__getitem__, styles[start:end]), end
    return Row(row.cells, tuple(styles), wrapped=row.wrapped)
