"""Sending a typed character's echo without making a frame for it.

Someone typing along a line gets frames that are just the character the app wrote. After one such
frame, further characters are sent as soon as they are read. The physical screen knows of them, so
the next frame, whenever it comes, is empty if they were right and puts them right if not.
"""

import re

from termhost.calls.terminal import CallerTerminal

_PRINTABLE = re.compile(rb"[ -~]+")


class EarlyEcho:
    def __init__(self, terminal: CallerTerminal) -> None:
        self._terminal = terminal
        self._output = b""
        self._typing = False

    def offer(self, output: bytes) -> bool:
        """Be told of each read of the app's. True if `output` has been sent on."""
        terminal = self._terminal
        is_letter = len(output) == 1 and b" " <= output <= b"~"
        if self._typing and is_letter and terminal.output.idle and terminal.screen.can_echo:
            terminal.send([output])
            terminal.screen.echoed(output.decode())
            return True
        self._output, self._typing = output, False
        return False

    def follow(self, frame: list[bytes | float]) -> None:
        """Be told of each frame."""
        if frame:
            output, self._output = self._output, b""
            is_text = frame == [output] and _PRINTABLE.fullmatch(output) is not None
            self._typing = is_text and not self._terminal.info.baud
