"""Reading an ECMA-48 SGR that is several of the entry's own strings run together.

`CSI 1 ; 31 m` is `bold` and then `setaf`. Each piece must still be a string that the entry
offers, or an `sgr` or `sgr0` without the `rmacs` that it carries, so nothing new gets through.
"""

import re

from tests.conformance.display import ALTERNATE

SGR = re.compile(rb"\x1b\[([\d;:]*)m")
UNFINISHED_SGR = re.compile(rb"\x1b\[[\d;:]*\Z")
PEN_METHODS = ("change_pen", "set_color")


def _parameters(text):
    return tuple(parameter or b"0" for parameter in text.split(b";"))


class SgrPieces:
    def __init__(self, actions, rmacs):
        self._actions = {}
        for code, action in actions.items():
            if action.method in PEN_METHODS and (match := SGR.fullmatch(code)):
                self._actions.setdefault(_parameters(match[1]), action)
        for code, action in actions.items():
            if action.method == "change_pen" and (match := SGR.fullmatch(code.replace(rmacs, b""))):
                off, *rest = action.arguments
                trimmed = action._replace(arguments=(off & ~ALTERNATE, *rest))
                self._actions.setdefault(_parameters(match[1]), trimmed)

    def __bool__(self):
        return bool(self._actions)

    def split(self, text):
        """The actions that the parameters in `text` stand for; None if any is not the entry's."""
        return self._split(_parameters(text))

    def _split(self, parameters):
        if not parameters:
            return []
        for end in range(len(parameters), 0, -1):
            action = self._actions.get(parameters[:end])
            if action and (rest := self._split(parameters[end:])) is not None:
                return [action, *rest]
        return None
