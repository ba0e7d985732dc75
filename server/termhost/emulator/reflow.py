"""Laying a line of history out in rows of any width."""

from bisect import bisect_left, bisect_right
from itertools import accumulate, chain, compress

from curterm import PLAIN, WIDE_TAIL, Row, Runs, Style, split_cells
from termhost.emulator.history import LINK, NEWLINE
from termhost.emulator.rows import Colors, padded, styled_pieces
from termhost.emulator.widths import ORIGINALS, with_stand_ins


def rows_of(line: bytes, columns: int, colors: Colors | None = None, offset: int = 0) -> list[Row]:
    """At least one, from character `offset` on. `colors` are those that the app has redefined."""
    cells, ends, styles = _runs(line.removesuffix(NEWLINE), offset)
    if not cells:
        cells, ends, styles = " ", [1], [PLAIN]
    goes_on = not line.endswith(NEWLINE)
    if len(cells) <= columns:
        return [Row.from_runs(columns, padded((cells, ends, styles), columns, colors), goes_on)]
    rows, start = [], 0
    while start < len(cells):
        end = min(start + columns, len(cells))
        if end < len(cells) and cells[end] == WIDE_TAIL and columns > 1:
            end -= 1
        first, last = bisect_right(ends, start), bisect_left(ends, end)
        edges = [*(edge - start for edge in ends[first:last]), end - start]
        runs = cells[start:end], edges, styles[first : last + 1]
        wrapped = goes_on or end < len(cells)
        rows.append(Row.from_runs(columns, padded(runs, columns, colors), wrapped))
        start = end
    return rows


def _runs(line: bytes, offset: int) -> Runs:
    pieces, styles = _linked_pieces(line) if b"\a" in line else styled_pieces(line)
    if offset:
        starts = accumulate(map(len, pieces), initial=0)
        pieces = [piece[max(0, offset - at) :] for piece, at in zip(pieces, starts, strict=False)]
    if not all(pieces):
        pieces, styles = list(filter(None, pieces)), list(compress(styles, pieces))
    text = "".join(pieces)
    if text.isascii():
        return text, list(accumulate(map(len, pieces))), styles
    cells = list(map(_cells, pieces))
    ends = accumulate(map(len, filter(None, cells)))
    return tuple(chain.from_iterable(cells)), list(ends), list(compress(styles, cells))


def _linked_pieces(line: bytes) -> tuple[list[str], list[Style]]:
    pieces: list[str] = []
    styles: list[Style] = []
    parts = [b"", *LINK.split(line)]
    for address, text in zip(parts[::2], parts[1::2], strict=True):
        more, unlinked = styled_pieces(text)
        link = address.decode(errors="replace")
        pieces += more
        styles += (style.decorated(style.decoration._replace(link=link)) for style in unlinked)
    return pieces, styles


def _cells(text: str) -> list[str]:
    """Each character is as wide as it was on the screen."""
    measured = with_stand_ins(text.encode()).decode()
    if measured == text:
        return split_cells(text)
    return [cell.translate(ORIGINALS) for cell in split_cells(measured)]
