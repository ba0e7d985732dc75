"""A full-screen list to choose from, by letter or with the arrows, on any terminal."""

import string
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from curterm import PLAIN, Attr, Style, Window
from termhost.calls.keystrokes import END_OF_INPUT, ENTER, INTERRUPT
from termhost.calls.prompts import HIGHLIGHT, read_key
from termhost.calls.terminal import CallerTerminal

QUIT = "q"
_TITLE = Style(Attr.BOLD.value)
_MARGIN = 2
_HEADING_LINES = 2
_UNBREAKABLE = "\N{NO-BREAK SPACE}"


@dataclass
class Menu:
    title: str
    items: Sequence[str]
    commands: Mapping[str, str] = field(default_factory=lambda: {QUIT: "back"})
    banner: str = ""
    note: str = ""
    _selected: int = 0

    async def choose(self, terminal: CallerTerminal) -> int | str:
        """The index of an item, or the key of a command."""
        labels = "123456789" + "".join(c for c in string.ascii_lowercase if c not in self.commands)
        keys = {*labels, *self.commands, ENTER, INTERRUPT, END_OF_INPUT, "up", "down", "<", ">"}
        while True:
            key = await read_key(terminal, lambda: self._draw(terminal, labels), keys)
            page = self._page(terminal, labels)
            steps = {"up": -1, "down": 1, "<": -len(page), ">": len(page)}
            if key in self.commands:
                return key
            if key in (INTERRUPT, END_OF_INPUT):
                return QUIT
            if key in steps:
                self._selected = max(0, min(self._selected + steps[key], len(self.items) - 1))
            elif key == ENTER and self.items:
                return self._selected
            elif key in labels[: len(page)]:
                return page[labels.index(key)]

    def _banner(self, terminal: CallerTerminal) -> list[str]:
        text = self.banner.expandtabs().splitlines()[: max(0, terminal.size.lines // 2 - 4)]
        return [*text, ""] if text else []

    def _footer(self, terminal: CallerTerminal, paged: bool) -> list[str]:
        width = max(1, terminal.size.columns - _MARGIN)
        commands = {**self.commands, **({"< >": "more"} if paged else {})}
        hints = (f"{key}) {label}".replace(" ", _UNBREAKABLE) for key, label in commands.items())
        rows = [row.replace(_UNBREAKABLE, " ") for row in textwrap.wrap("  ".join(hints), width)]
        return ["", *rows, *(textwrap.wrap(self.note, width) or [""]), "Your choice: "]

    def _page(self, terminal: CallerTerminal, labels: str) -> range:
        frame = (
            _HEADING_LINES + len(self._banner(terminal)) + len(self._footer(terminal, paged=True))
        )
        room = min(max(1, terminal.size.lines - frame), len(labels))
        first = self._selected // room * room
        return range(first, min(first + room, len(self.items)))

    def _draw(self, terminal: CallerTerminal, labels: str) -> Window:
        page = self._page(terminal, labels)
        rows = [(text, PLAIN) for text in self._banner(terminal)]
        rows += [(self.title, _TITLE), ("", PLAIN)]
        rows += [
            (f"{label}) {self.items[index]}", HIGHLIGHT if index == self._selected else PLAIN)
            for label, index in zip(labels, page, strict=False)
        ]
        rows += [(text, PLAIN) for text in self._footer(terminal, len(page) < len(self.items))]
        window = Window.blank(*terminal.size)
        for number, (text, style) in enumerate(rows[: window.lines]):
            window.addstr(number, min(_MARGIN, window.columns - 1), text, style)
        return window


def span(seconds: float) -> str:
    """A length of time in its largest unit."""
    for unit, length in (("d", 86400), ("h", 3600), ("min", 60)):
        if seconds >= length:
            return f"{seconds // length:.0f} {unit}"
    return f"{max(0, seconds):.0f} s"
