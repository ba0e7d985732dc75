"""Choosing among the terminal types that a telnet client names, one for each time it is asked.

A client behaves as the type it named last, and marks the end of its list by naming the last twice.
MUD clients give their own name, then a type, then `MTTS` and a number whose bits say what they can
do. So: stop at once if the first answer is a known type; otherwise look one answer past the first
known type, and if that has moved the client on, go round until it is back.
"""

import re

from termhost.calls.terminal_types import TRUE_COLOR, UNKNOWN_TERM, resolve

MAX_QUESTIONS = 12

_MTTS = re.compile(r"MTTS ([0-9]{1,9})", re.IGNORECASE)
_LINE_BY_LINE = ("TINYFUGUE", "ANSI-ATTR")
"""TinyFugue goes on to say ANSI, but it drops every sequence that moves the cursor."""
_ANSI, _VT100, _UTF8, _256_COLORS, _TRUE_COLOR = 1, 2, 4, 8, 256


class TypeCycle:
    def __init__(self) -> None:
        self.info: dict[str, object] = {}
        self.finished = False
        self._answers: list[str] = []
        self._chosen: str | None = None

    def answered(self, name: str) -> None:
        """Take an answer. Unless that leaves the cycle `finished`, ask again."""
        answers = self._answers
        answers.append(name)
        if bits := _MTTS.fullmatch(name):
            self._take_bits(int(bits[1]))
            self.finished = True
        elif name.upper() in _LINE_BY_LINE:
            self.info["term"], self.finished = UNKNOWN_TERM, True
        elif self._chosen is None and (term := resolve(name)):
            self._chosen, self.info["term"] = name, term
            if name.upper().endswith(("-256COLOR", "-TRUECOLOR")):
                self.info["colors"] = 256 if "256" in name else TRUE_COLOR
            self.finished = len(answers) == 1
        elif self._chosen is None:
            # Some clients start over only after saying their last name twice.
            self.finished = answers.count(name) > 2 or answers == [name, name]
        else:
            self.finished = name == self._chosen or answers[-3:] == [name] * 3
            if self.finished and (term := resolve(name)):
                self.info["term"] = term
        self.finished |= len(answers) >= MAX_QUESTIONS

    def _take_bits(self, bits: int) -> None:
        if "term" not in self.info and bits & (_ANSI | _VT100):
            self.info["term"] = resolve("ansi" if bits & _ANSI else "vt100")
        self.info["charset"] = "utf-8" if bits & _UTF8 else "ascii"
        if bits & (_256_COLORS | _TRUE_COLOR):
            self.info["colors"] = TRUE_COLOR if bits & _TRUE_COLOR else 256
