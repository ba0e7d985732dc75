"""Sending a typed character's echo before working out the frame that contains it.

Someone typing along a line gets frames that are just the character the app wrote. After one such
frame, the next character is sent as soon as it is read, and emulating and painting it follow when
nobody is waiting. The frame is still made, and must begin with what was sent. If it does not, the
screen is repainted, and that line gets no more guesses.
"""

from termhost.calls.line import Line

MARGIN = 2
"""Nothing is guessed this close to the right edge, where terminals differ."""


class EarlyEcho:
    def __init__(self, line: Line) -> None:
        self.ahead = b""
        """What has been sent of the next frame."""
        self._line = line
        self._output = b""
        self._ready = self._mistaken = False

    def offer(self, output: bytes) -> bool:
        """Be told of each read of the app's. True if `output` has been sent on."""
        line, ready = self._line, self._ready
        self._output, self._ready = output, False
        if ready and len(output) == 1 and b" " <= output < b"~" and line.outlet.idle:
            self.ahead = output
            line.send([output])
            return True
        return False

    def rest_of(self, frame: list[bytes | float]) -> list[bytes | float] | None:
        """What is left to send of a frame. None if the guess was wrong, and so is the screen."""
        ahead, self.ahead = self.ahead, b""
        line, first = self._line, frame[0] if frame else b""
        if ahead and not (isinstance(first, bytes) and first.startswith(ahead)):
            self._mistaken, self._ready = True, False
            return None
        if frame:
            self._ready = (
                frame == [self._output]
                and self._output.isascii()
                and self._output.decode().isprintable()
                and line.screen.virtual.cursor[1] < line.terminal.columns - MARGIN
                and not (self._mistaken or line.facts.baud)
            )
        if ahead and isinstance(first, bytes):
            return [piece for piece in (first[len(ahead) :], *frame[1:]) if piece]
        return frame
