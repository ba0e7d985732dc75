r"""The one-line menu behind Ctrl-\.

Each page is a generator that yields its prompt and is sent the next keystroke, so a dialogue
reads from top to bottom though it runs one key at a time.
"""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from itertools import cycle

from curterm import Event, Key, Text
from termhost.calls.call import Call
from termhost.calls.keystrokes import ENTER, ESCAPE, INTERRUPT, MENU_KEY, edited
from termhost.calls.terminal_types import UNKNOWN_TERM, entry_or_dumb, resolve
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
_KEY_LABELS = ["1-0-= F1-12", "hjkl arrows", "a/e Home/End", "u/d PgUp/Dn", "i Ins", "x Del"]
_KEY_LABELS += ["[ Esc", "c Ctrl"]
_MORE = " Space:more"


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
        names = [*self.commands, *pages]
        labels = [f"{name[0]}){name[1:]}" for name in names]
        key = yield from self._choose(
            [*labels, "^\\ sends ^\\"], "".join(name[0] for name in names)
        )
        if key == MENU_KEY:
            self.send(Text(MENU_KEY))
        for name, command in self.commands.items():
            if key == name[0]:
                command()
        for name, page in pages.items():
            if key == name[0]:
                yield from page()

    def _choose(self, labels: Sequence[str], keys: str = "") -> Generator[str, str, str]:
        """A key, in lower case. On a narrow screen Space shows more, and any choice works."""
        pages = cycle(lines := _in_lines(labels, self._columns - 1, keys))
        while (key := (yield next(pages))) == " " and len(lines) > 1:
            pass
        return key.lower()

    @property
    def _columns(self) -> int:
        info = self.call.info
        entry = entry_or_dumb(info.term or UNKNOWN_TERM)
        return info.size.columns or entry.numbers.get("cols", 80)

    def _term(self) -> Dialogue:
        typed = yield from self._ask(f"Terminal type (now {self.call.info.term}): ")
        if term := resolve(typed):
            self.call.update(term=term)
        elif typed:
            self.tell(f"There is no terminal type {typed}.")

    def _speed(self) -> Dialogue:
        typed = yield from self._ask(f"Bits a second, 0 for no limit (now {self.call.info.baud}): ")
        if typed.isdecimal() and (int(typed) == 0 or MIN_BAUD <= int(typed) <= MAX_BAUD):
            self.call.update(baud=int(typed))
        elif typed:
            self.tell(f"A speed is 0, or from {MIN_BAUD} to {MAX_BAUD}.")

    def _keys(self) -> Dialogue:
        key = yield from self._choose(_KEY_LABELS)
        if key == "c":
            letter = (yield "Ctrl and which key? ").upper()
            if len(letter) == 1 and "@" <= letter <= "_":
                self.send(Text(chr(ord(letter) - ord("@"))))
        elif key in _MISSING_KEYS:
            self.send(_MISSING_KEYS[key])

    def _ask(self, prompt: str) -> Generator[str, str, str]:
        """What is typed pushes the prompt off a narrow screen."""
        text = ""
        while (key := (yield (prompt + text)[1 - self._columns :])) != ENTER:
            if key in (ESCAPE, INTERRUPT):
                return ""
            text = edited(text, key, limit=40)
        return text.strip()


def _in_lines(labels: Sequence[str], width: int, keys: str) -> list[str]:
    """All on one line if they fit. Otherwise each line ends with all the `keys`, if they fit."""
    if len(whole := " ".join(labels)) <= width:
        return [whole]
    more = f" [{keys}]{_MORE}" if keys and 2 * len(keys + _MORE) <= width + 2 else _MORE
    lines = [labels[0]]
    for label in labels[1:]:
        if len(f"{lines[-1]} {label}{more}") <= width:
            lines[-1] += f" {label}"
        else:
            lines.append(label)
    return [line + more for line in lines]
