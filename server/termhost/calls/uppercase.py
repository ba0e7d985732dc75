"""A terminal that has only capitals, served as `stty lcase` would serve it."""

import re
from dataclasses import replace
from functools import lru_cache
from typing import Any

from curterm import Event, Row, Screen, Text

_LETTER = re.compile(r"\\?[A-Za-z]|\\\\")
_CAPITALS = str.maketrans("abcdefghijklmnopqrstuvwxyz", "ABCDEFGHIJKLMNOPQRSTUVWXYZ")


class LowerCase:
    """Makes typed letters small, except after a backslash. Two backslashes type one."""

    def __init__(self) -> None:
        self._held = ""

    def convert(self, event: Event) -> Event:
        if not isinstance(event, Text):
            return event
        text = self._held + event.text
        self._held = "\\" * ((len(text) - len(text.rstrip("\\"))) % 2)
        return Text(_LETTER.sub(_letter, text.removesuffix(self._held)))


def _letter(found: re.Match[str]) -> str:
    return found[0][1].upper() if len(found[0]) > 1 else found[0].lower()


class UppercaseScreen(Screen):
    """Shows text in capitals. Control strings keep their small letters."""

    def doupdate(self, *arguments: Any, **options: Any) -> bool:
        self.virtual = replace(self.virtual, rows=list(map(_in_capitals, self.virtual.rows)))
        options.pop("shared", None)  # Other terminals' updates have small letters.
        return super().doupdate(*arguments, **options)

    def echoed(self, character: str) -> None:
        super().echoed(character.translate(_CAPITALS))

    def print(self, text: str) -> None:
        super().print(text.translate(_CAPITALS))


@lru_cache(maxsize=256)
def _in_capitals(row: Row) -> Row:
    return Row(tuple(cell.translate(_CAPITALS) for cell in row.cells), row.styles)
