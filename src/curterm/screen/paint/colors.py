"""The nearest colour a terminal has, and the strings that select it."""

import re

from curterm.screen.cells import DEFAULT_COLOR, DIRECT_COLOR, rgb
from curterm.screen.paint.controls import Controls
from curterm.terminfo.native_codes import native_code
from curterm.terminfo.parameters import expand

BLACK, WHITE, BRIGHT = 0, 7, 8
Channels = tuple[int, int, int]

_CUBE_LEVELS = (0, 95, 135, 175, 215, 255)
_CUBE_STEP = [0 if value < 48 else max(1, (value - 35) // 40) for value in range(256)]
_OFF_CUBE = [(value - _CUBE_LEVELS[step]) ** 2 for value, step in enumerate(_CUBE_STEP)]
"""By a channel's value: the nearest of the cube's levels, and the square of the way to it."""
_CUBE, _GREYS = 16, 232
_SIXTEEN = (
    *(0x000000, 0xCD0000, 0x00CD00, 0xCDCD00, 0x0000EE, 0xCD00CD, 0x00CDCD, 0xE5E5E5),
    *(0x7F7F7F, 0xFF0000, 0x00FF00, 0xFFFF00, 0x5C5CFF, 0xFF00FF, 0x00FFFF, 0xFFFFFF),
)
_GREY_SPREAD = 40
"""Channels closer together than this make a grey."""
_SETF_ORDER = (0, 4, 2, 6, 1, 5, 3, 7)
_ECMA48_RED = re.compile(rb"\x1b\[(31|38[;:]5[;:]1)m")


def rgb_of(color: int) -> Channels:
    """Red, green and blue of a colour other than the default, by xterm's palette."""
    if _CUBE <= color < _GREYS:
        cube = color - _CUBE
        return _CUBE_LEVELS[cube // 36], _CUBE_LEVELS[cube // 6 % 6], _CUBE_LEVELS[cube % 6]
    if _GREYS <= color < 256:
        level = 8 + 10 * (color - _GREYS)
        return level, level, level
    value = _SIXTEEN[color] if color < _CUBE else color
    return value >> 16 & 255, value >> 8 & 255, value & 255


def is_grey(color: int) -> bool:
    return color == DEFAULT_COLOR or max(rgb_of(color)) - min(rgb_of(color)) < _GREY_SPREAD


def is_light(color: int) -> bool:
    red, green, blue = rgb_of(color)
    return 3 * red + 6 * green + blue > 1100


def _nearest_of_256(color: int) -> int:
    red, green, blue = rgb_of(color)
    grey = min(23, max(0, ((red + green + blue) // 3 - 3) // 10))
    level = 8 + 10 * grey
    off_grey = (red - level) ** 2 + (green - level) ** 2 + (blue - level) ** 2
    if off_grey < _OFF_CUBE[red] + _OFF_CUBE[green] + _OFF_CUBE[blue]:
        return _GREYS + grey
    return _CUBE + 36 * _CUBE_STEP[red] + 6 * _CUBE_STEP[green] + _CUBE_STEP[blue]


def _nearest_of_16(color: int) -> int:
    """Goes by hue: the nearest by distance turns every pastel into grey."""
    values = rgb_of(color)
    low, high = min(values), max(values)
    if is_grey(color):
        steps = (BLACK, BLACK + BRIGHT, WHITE, WHITE + BRIGHT)
        return steps[(high >= 64) + (high >= 160) + (high >= 240)]
    hue = sum(1 << bit for bit, value in enumerate(values) if 2 * value > low + high)
    return hue + BRIGHT * (high >= 240)


class Palette:
    """The colours that one kind of terminal has."""

    def __init__(self, controls: Controls, claimed: int | None) -> None:
        """`claimed` is how many colours the terminal says it has, whatever its entry says."""
        self._controls = controls
        numbers = controls.entry.numbers
        # Among other entries, one with setaf alone is more likely to be incomplete.
        self.has_backgrounds = native_code(controls.entry) is None
        ansi_order = "setaf" in controls and ("setab" in controls or not self.has_backgrounds)
        self._names = ("setaf", "setab") if ansi_order else ("setf", "setb")
        self.is_ecma48 = bool(_ECMA48_RED.match(controls.get("setaf", 1) or b""))
        usable = (
            all(name in controls for name in self._names[: 1 + self.has_backgrounds])
            and ("op" in controls or self.is_ecma48)
            and numbers.get("xmc", 0) <= 0
        )
        offered = numbers.get("colors", 0) if usable else 0
        self._entry_is_direct = offered >= DIRECT_COLOR
        self._entry_indexes = numbers.get("CO", 8) if self._entry_is_direct else offered
        if usable and self.is_ecma48:
            offered = max(offered, DIRECT_COLOR if "Tc" in controls.flags else claimed or 0)
        self.size = next((size for size in (DIRECT_COLOR, 256, 16, 8) if offered >= size), 0)

    def has(self, color: int) -> bool:
        if color >= DIRECT_COLOR:
            return self.size == DIRECT_COLOR and color < 2 * DIRECT_COLOR
        return self.size > 0 and DEFAULT_COLOR <= color < min(self.size, 256)

    def nearest(self, color: int) -> int:
        """With eight colours this is still one of sixteen: the caller may show BRIGHT as bold."""
        if color < _CUBE or self.size == DIRECT_COLOR:
            return color
        if self.size == 256:
            return color if color < 256 else _nearest_of_256(color)
        return _nearest_of_16(color)

    def select(
        self, color: int, *, background: bool, statics: dict[str, int] | None = None
    ) -> bytes:
        name = self._names[background]
        if self._entry_is_direct and color >= self._entry_indexes:
            # The lowest values mean palette entries, so the darkest blues give way to black.
            color = max(rgb(*rgb_of(color)) - DIRECT_COLOR, self._entry_indexes)
        elif color >= self._entry_indexes:
            return _select_beyond_entry(color, background)
        elif name in ("setf", "setb") and color < _CUBE:
            color = color & BRIGHT | _SETF_ORDER[color % BRIGHT]
        controls = self._controls
        return controls.padded(expand(controls.entry.strings[name], color, statics=statics))


def _select_beyond_entry(color: int, background: bool) -> bytes:
    """The standard's own forms, for a terminal that has claimed more colours than its entry."""
    selector = 48 if background else 38
    if color < DIRECT_COLOR:
        return b"\x1b[%d;5;%dm" % (selector, color)
    return b"\x1b[%d;2;%d;%d;%dm" % (selector, *rgb_of(color))
