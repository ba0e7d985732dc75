"""A terminal's whole state as bytes, and the repair of what libghostty would refuse to save.

It can leave half of a wide character in a row, for example when it narrows a screen that does not
reflow, and then makes no snapshot for as long as that row exists.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

from termhost.emulator._native import check, create, ffi, get, lib, mode_is_on, new, set_mode, write
from termhost.emulator.snapshot_format import with_clusters_recounted
from termhost.errors import SnapshotError

_ORIGIN_MODE, _ALTERNATE_MODE = 6, 47
_END_PROTECTION = b'\x1b[1"q\x1b[0"q'
"""ECH spares cells that SPA protected, unless DECSCA has been used since."""
_CELL_BYTES = 8
_WIDTH_BYTE, _WIDTH_BIT = divmod(
    json.loads(ffi.string(lib.ghostty_type_json()))["types"]["GhosttyCell"]["bits"]["wide"]["lsb"],
    8,
)
# A letter for each cell: narrow, wide, the tail of a wide one, or the gap where one did not fit.
_WIDTHS = bytes(b"nwtg"[byte >> _WIDTH_BIT & 3] for byte in range(256))
_BROKEN = re.compile(rb"w(?!t)|(?<!w)t|g(?!\Z)")


def encode(terminal: Any) -> bytes:
    if snapshot := _try_to_encode(terminal):
        return snapshot
    unfinished = unfinished_sequence(terminal)
    _repair(terminal)
    write(terminal, unfinished)
    if snapshot := _try_to_encode(terminal):
        return snapshot
    raise SnapshotError("the emulator cannot save its state")


def decode(snapshot: bytes) -> Any:
    if terminal := _try_to_decode(snapshot) or _try_to_decode(with_clusters_recounted(snapshot)):
        return terminal
    raise SnapshotError("the emulator cannot read it")


def _try_to_decode(snapshot: bytes) -> Any:
    decoder, out = new("SnapshotDecoder"), new("Terminal")
    check(
        lib.ghostty_snapshot_decoder_new_buf(ffi.NULL, decoder, snapshot, len(snapshot)), "decoder"
    )
    retain = lib.GHOSTTY_SNAPSHOT_DECODER_OPT_RETAIN_CONTINUATION
    lib.ghostty_snapshot_decoder_set(decoder[0], retain, new("bool", True))
    failure = lib.ghostty_snapshot_decoder_decode(decoder[0], out)
    lib.ghostty_snapshot_decoder_free(decoder[0])
    return None if failure else ffi.gc(out[0], lib.ghostty_terminal_free)


def unfinished_sequence(terminal: Any) -> bytes:
    """The escape sequence or character that the terminal is in the middle of."""
    unfinished = _allocated(lib.ghostty_terminal_continuation_alloc, terminal)
    if unfinished is None:
        raise SnapshotError("the app is in the middle of an overlong escape sequence")
    return unfinished


def _try_to_encode(terminal: Any) -> bytes | None:
    return _allocated(lib.ghostty_snapshot_encode_alloc, terminal)


def _allocated(function: Any, terminal: Any) -> bytes | None:
    data, length = new("uint8_t*"), new("size_t")
    if function(terminal, ffi.NULL, data, length):
        return None
    result: bytes = ffi.buffer(data[0], length[0])[:] if length[0] else b""
    lib.ghostty_free(ffi.NULL, data[0], length[0])
    return result


def _repair(terminal: Any) -> None:
    """Erase broken cells as an app would: the library has no other way to change one."""
    modes = {mode: mode_is_on(terminal, mode) for mode in (_ORIGIN_MODE, _ALTERNATE_MODE)}
    line = get(terminal, lib.GHOSTTY_TERMINAL_DATA_CURSOR_Y, "uint16_t")
    column = get(terminal, lib.GHOSTTY_TERMINAL_DATA_CURSOR_X, "uint16_t")
    on_alternate = get(terminal, lib.GHOSTTY_TERMINAL_DATA_ACTIVE_SCREEN, "int")
    set_mode(terminal, _ORIGIN_MODE, False)
    for switch in (b"l", b"h") if on_alternate else (b"h", b"l"):
        write(terminal, b"\x1b[?47" + switch)
        if erasures := b"".join(b"\x1b[%d;%dH\x1b[X" % cell for cell in _broken_cells(terminal)):
            write(terminal, _END_PROTECTION + erasures)
    write(terminal, b"\x1b[%d;%dH" % (line + 1, column + 1))
    for mode, on in modes.items():
        set_mode(terminal, mode, on)


def _broken_cells(terminal: Any) -> Iterator[tuple[int, int]]:
    """Their lines and columns, counted from 1."""
    state = create("RenderState", "render_state")
    rows = create("RenderStateRowIterator", "render_state_row_iterator")
    check(lib.ghostty_render_state_update(state, terminal), "render")
    rows_out = new("RenderStateRowIterator", rows)
    lib.ghostty_render_state_get(state, lib.GHOSTTY_RENDER_STATE_DATA_ROW_ITERATOR, rows_out)
    cells, row, wraps, line = new("CellsView"), new("uint64_t"), new("bool"), 0
    while lib.ghostty_render_state_row_iterator_next(rows):
        line += 1
        lib.ghostty_render_state_row_get(rows, lib.GHOSTTY_RENDER_STATE_ROW_DATA_CELLS_RAW, cells)
        lib.ghostty_render_state_row_get(rows, lib.GHOSTTY_RENDER_STATE_ROW_DATA_RAW, row)
        lib.ghostty_row_get(row[0], lib.GHOSTTY_ROW_DATA_WRAP, wraps)
        words = ffi.buffer(cells.ptr, cells.len * _CELL_BYTES)[:]
        # A gap is right only at the end of a row that wraps.
        widths = words[_WIDTH_BYTE::_CELL_BYTES].translate(_WIDTHS) + (b"" if wraps[0] else b"n")
        yield from ((line, found.end()) for found in _BROKEN.finditer(widths))
