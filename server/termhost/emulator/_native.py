"""libghostty-vt's C interface, and the ownership of what it allocates."""

from typing import Any

from _cffi_backend import new_array_type
from cffi import FFI
from pyghostty import __version__ as version
from pyghostty._ffi import check, ffi, lib

__all__ = ["check", "ffi", "lib", "version"]

_KINDS = """
    CellsView ColorRgb Formatter FormatterTerminalOptions GridRef GridRefFn MouseEncoder
    MouseEncoderSize MouseEvent PointS RenderState RenderStateCursor
    RenderStateRowData RenderStateRowIterator Selection SnapshotDecoder String Terminal
    TerminalBellFn TerminalClipboardWriteFn TerminalData TerminalModeConfig TerminalWritePtyFn
    KeyEncoder KeyEvent
""".split()  # noqa: SIM905

# Naming a type to `ffi` takes some 20 ms, as it parses all of the library's typedefs again. So the
# library's types are named at one go, and C's own go to an FFI that has nothing to parse.
ffi.cdef(
    "typedef GhosttyResult GhosttyGridRefFn(GhosttyTerminal, GhosttyPointS, GhosttyGridRef*);"
    f"struct kinds {{ {''.join(f'Ghostty{kind} *{kind};' for kind in _KINDS)} }};"
)
TYPES = {kind: field.type for kind, field in ffi.typeof("struct kinds").fields}
"""A pointer to each of the library's types, by its name without `Ghostty`."""
_plain = FFI()
grid_ref = ffi.cast(TYPES["GridRefFn"], lib.ghostty_terminal_grid_ref)
"""cffi cannot pass a union by value, so this takes pyghostty's struct of the same layout."""


def new(kind: str, value: Any = None) -> Any:
    """A pointer to a new value of one of `TYPES`, or of one of C's own."""
    return _plain.new(TYPES.get(kind) or f"{kind}*", value)


def array(kind: str, items: Any) -> Any:
    """`items` is a length or a list."""
    open_array = new_array_type(TYPES[kind], None) if kind in TYPES else f"{kind}[]"
    return _plain.new(open_array, items)


def create(kind: str, name: str, *arguments: Any) -> Any:
    """A new `ghostty_<name>` object, freed by `ffi.release` or when it is no longer referred to."""
    handle = new(kind)
    check(getattr(lib, f"ghostty_{name}_new")(ffi.NULL, handle, *arguments), name)
    return ffi.gc(handle[0], getattr(lib, f"ghostty_{name}_free"))


def sized(kind: str) -> Any:
    """A struct that, by the library's convention, begins with its own size."""
    return new(kind, {"size": ffi.sizeof(TYPES[kind].item)})


def write(terminal: Any, output: bytes) -> None:
    lib.ghostty_terminal_vt_write(terminal, output, len(output))


def resize(terminal: Any, lines: int, columns: int) -> None:
    # The cell's size in pixels matters only to reports that ask for it.
    check(lib.ghostty_terminal_resize(terminal, columns, lines, 8, 16), "resize")


def get(terminal: Any, key: int, kind: str) -> int:
    out = new(kind)
    lib.ghostty_terminal_get(terminal, key, out)
    return int(out[0])


def mode_is_on(terminal: Any, mode: int) -> bool:
    query = new("TerminalModeConfig", {"mode": mode})
    lib.ghostty_terminal_get(terminal, lib.GHOSTTY_TERMINAL_DATA_MODE, query)
    return bool(query.value)


def set_mode(terminal: Any, mode: int, on: bool) -> None:
    """Only the mode's bit, with none of the effects of its escape sequence."""
    setting = new("TerminalModeConfig", {"mode": mode, "value": on})
    lib.ghostty_terminal_set(terminal, lib.GHOSTTY_TERMINAL_OPT_MODE, setting)
