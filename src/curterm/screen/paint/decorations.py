"""Underline styles, underline colours and hyperlinks, by the extended capabilities of tmux."""

from functools import lru_cache
from urllib.parse import quote

from curterm.screen.cells import DEFAULT_COLOR, DIRECT_COLOR, Attr, Decoration, Style, Underline
from curterm.screen.paint import sgr
from curterm.screen.paint.colors import rgb_of
from curterm.screen.paint.controls import Controls
from curterm.terminfo.parameters import expand

MAX_LINK_BYTES = 2048

_UNDERLINE = int(Attr.UNDERLINE)
_PRINTABLE = bytes(range(0x21, 0x7F))


class Decorations:
    """The part of a change of pen that lies beyond attributes and colours."""

    def __init__(self, controls: Controls) -> None:
        self._controls = controls
        self._link = controls.entry.strings.get("Hls", b"")

    def fit(self, decoration: Decoration, look: Style) -> Decoration:
        """As much of it as the terminal can show with `look`."""
        controls, (underline, color, link) = self._controls, decoration
        is_underlined = look.attrs & _UNDERLINE
        if not (is_underlined and "Smulx" in controls):
            underline = Underline.SINGLE
        if not (is_underlined and "Setulc" in controls and "sgr0" in controls):
            color = DEFAULT_COLOR
        return Decoration(underline, color, _as_sent(link) if self._link else "")

    def change(self, old: Decoration, new: Decoration, pen_change: bytes) -> bytes:
        """`pen_change`, and what takes the decoration from `old` to `new`."""
        steps, (underline, color, link) = [pen_change], old
        if sgr.resets(pen_change):
            underline, color = Underline.SINGLE, DEFAULT_COLOR
        if new.underline != underline:
            steps.append(self._controls.get("Smulx", new.underline) or b"")
        if new.underline_color != color:
            steps.append(self._color(new.underline_color))
        if new.link != link:
            steps.append(self._start_link(new.link))
        return b"".join(steps)

    def _color(self, color: int) -> bytes:
        by_index = self._controls.get("Setulc1", color) if color < DIRECT_COLOR else None
        return by_index or self._controls.get("Setulc", int.from_bytes(rgb_of(color))) or b""

    def _start_link(self, address: str) -> bytes:
        return expand(self._link, b"", address.encode())


@lru_cache(maxsize=64)
def _as_sent(address: str) -> str:
    """Empty if it is too long, since a cut one would lead somewhere else."""
    quoted = quote(address, _PRINTABLE, errors="replace")
    return quoted if len(quoted) <= MAX_LINK_BYTES else ""


def needs_reset(old: Decoration, new: Decoration) -> bool:
    """Whether an underline's style or colour ends. Only a reset does that on every terminal."""
    return old.underline != Underline.SINGLE == new.underline or (
        old.underline_color != DEFAULT_COLOR == new.underline_color
    )
