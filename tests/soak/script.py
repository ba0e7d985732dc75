"""What the app writes in one round, made so that every byte leaves a trace.

A scene fills the main screen and then the alternate one, each cell at most once and with nothing
scrolled away. The cursor is never put back on course, each run of text has a colour of its own, and
a mode is switched at most once. So a byte lost or doubled anywhere changes the final state. The
probes that follow bring the hidden parts of that state into view.
"""

from dataclasses import dataclass

MODES = (1, 12, 25, 1002, 1004, 1006, 2004)
QUERIES = "".join(f"\x1b[?{mode}$p" for mode in (*MODES, 6, 7)).encode()
OPENING = b"\x1b[?12h"
"""Emulators differ on whether the cursor blinks at first."""
BLANK_SLATE = b"\x1b[m\x1b[r\x1b[2J\x1b[H"

_NARROW = "abcdefghijklmnopqrstuvwxyzABCXYZ0123456789éßλж─│"
_WIDE = "日本語"
_COLORS = range(200, 213)
"""None becomes itself with a digit doubled, though libvterm takes the number modulo 256."""
_ATTRIBUTES = {1: 22, 3: 23, 4: 24, 7: 27, 9: 29}
"""Each with the code that ends it."""


@dataclass(frozen=True)
class Script:
    scene: bytes
    probes: dict[str, bytes]


class Author:
    def __init__(self, rng, lines, columns):
        self._rng, self._lines, self._columns = rng, lines, columns
        self._modes_on = {12, 25}
        self._attributes_on = set()
        self._color = 0

    def resize(self, lines, columns):
        self._lines, self._columns = lines, columns

    def next_script(self):
        rng, lines = self._rng, self._lines
        top, bottom = rng.randint(2, 3), lines - rng.randint(1, 2)
        main, alternate = (self._runs(bottom - top) for _ in range(2))
        for mode in rng.sample(MODES, 4):
            self._modes_on ^= {mode}
            # Unlike xterm, libvterm puts the cursor's own modes back with the main screen.
            runs = main if mode in (12, 25) else rng.choice([main, alternate])
            switch = f"\x1b[?{mode}{'h' if mode in self._modes_on else 'l'}"
            runs.insert(rng.randrange(len(runs)), switch)
        start = f"\x1b[{top};2H"
        switch_screens = f"\x1b[m\x1bE+\x1b[;{rng.randint(2, 9)}H\x1b[?1049h"
        scene = [f"\x1b[{top};{bottom}r", start, *main, switch_screens, start, *alternate]
        probes = {
            "the alternate screen, pen and cursor": b"#",
            "the main screen and saved cursor": b"\x1b[?1049l#",
            "the scroll region": b"\x1b[m\r" + b"\n" * lines + b"#",
        }
        return Script("".join(scene).encode(), probes)

    def _runs(self, lines):
        """Text for up to `lines` lines. It wraps by itself, and starts from a plain pen."""
        rng, columns, runs = self._rng, self._columns, []
        self._attributes_on = set()
        filled = 1
        while filled < lines * columns - 8:
            text = "".join(rng.choices(_NARROW, k=rng.randint(1, 4)))
            filled += len(text)
            # Emulators differ on the cell that a wide character leaves when it has to wrap.
            if rng.random() < 0.1 and filled % columns != columns - 1:
                text += rng.choice(_WIDE)
                filled += 2
            runs.append(self._next_pen() + text)
        return runs

    def _next_pen(self):
        self._color = (self._color + self._rng.randrange(1, len(_COLORS))) % len(_COLORS)
        attribute = self._rng.choice(list(_ATTRIBUTES))
        self._attributes_on ^= {attribute}
        code = attribute if attribute in self._attributes_on else _ATTRIBUTES[attribute]
        return f"\x1b[{code};38;5;{_COLORS[self._color]}m"
