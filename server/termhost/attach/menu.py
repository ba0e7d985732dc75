r"""The one-line menu behind Ctrl-\.

Each page is a generator that yields its prompt and is sent the next keystroke, so a dialogue
reads from top to bottom though it runs one key at a time.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass

from curterm import Event, Key, Text
from termhost.calls.call import Call
from termhost.calls.keystrokes import ENTER, ESCAPE, INTERRUPT, MENU_KEY, edited
from termhost.calls.terminal_types import resolve
from termhost.config import MAX_BAUD, MIN_BAUD

Dialogue = Generator[str, str, None]

_MISSING_KEYS: dict[str, Event] = {
    **{str(number % 10): Key(f"f{number}") for number in range(1, 11)},
    "-": Key("f11"),
    "=": Key("f12"),
    "h": Key("left"),
    "j": Key("down"),
    "k": Key("up"),
    "l": Key("right"),
    "a": Key("home"),
    "e": Key("end"),
    "u": Key("page_up"),
    "d": Key("page_down"),
    "i": Key("insert"),
    "x": Key("delete"),
    "[": Text(ESCAPE),
}
_KEYS_PROMPT = "1-0-= F1-12 hjkl arrows a/e Home/End u/d PgUp/Dn i Ins x Del [ Esc c Ctrl"


@dataclass(frozen=True)
class CommandMenu:
    """One opening of the menu. `send` types into the app, and `tell` shows a notice."""

    call: Call
    send: Callable[[Event], None]
    tell: Callable[[str], None]
    commands: dict[str, Callable[[], None]]
    """Each is chosen by the first letter of its name."""

    def open(self) -> Dialogue:
        pages = {"term": self._term, "speed": self._speed, "keys": self._keys}
        labels = (f"{name[0]}){name[1:]}" for name in (*self.commands, *pages))
        key = (yield " ".join(labels) + " ^\\ sends ^\\").lower()
        if key == MENU_KEY:
            self.send(Text(MENU_KEY))
        for name, command in self.commands.items():
            if key == name[0]:
                command()
        for name, page in pages.items():
            if key == name[0]:
                yield from page()

    def _term(self) -> Dialogue:
        typed = yield from _ask(f"Terminal type (now {self.call.info.term}): ")
        if term := resolve(typed):
            self.call.update(term=term)
        elif typed:
            self.tell(f"There is no terminal type {typed}.")

    def _speed(self) -> Dialogue:
        typed = yield from _ask(f"Bits a second, 0 for no limit (now {self.call.info.baud}): ")
        if typed.isdecimal() and (int(typed) == 0 or MIN_BAUD <= int(typed) <= MAX_BAUD):
            self.call.update(baud=int(typed))
        elif typed:
            self.tell(f"A speed is 0, or from {MIN_BAUD} to {MAX_BAUD}.")

    def _keys(self) -> Dialogue:
        key = (yield _KEYS_PROMPT).lower()
        if key == "c":
            letter = (yield "Ctrl and which key? ").upper()
            if len(letter) == 1 and "@" <= letter <= "_":
                self.send(Text(chr(ord(letter) - ord("@"))))
        elif key in _MISSING_KEYS:
            self.send(_MISSING_KEYS[key])


def _ask(prompt: str) -> Generator[str, str, str]:
    text = ""
    while (key := (yield prompt + text)) != ENTER:
        if key in (ESCAPE, INTERRUPT):
            return ""
        text = edited(text, key, limit=40)
    return text.strip()
