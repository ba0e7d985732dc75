"""A telnet client whose habits a test chooses."""

import re
import struct

from tests.support.callers import RawCaller

IAC, DONT, DO, WONT, WILL, SB, SE = (bytes([code]) for code in (255, 254, 253, 252, 251, 250, 240))
BINARY, ECHO, SGA, TTYPE, NAWS, TSPEED, ENVIRON, CHARSET = (
    bytes([code]) for code in (0, 1, 3, 24, 31, 32, 39, 42)
)
_TOKEN = re.compile(rb"(?s)[^\xff]+|\xff(?:\xfa.*?\xff\xf0|[\xfb-\xfe].|[^\xfa-\xfe])")


class TelnetCaller(RawCaller):
    """Names `types` in turn, the last twice, and then starts over. A `mute` one answers nothing."""

    def __init__(
        self,
        port,
        term="xterm-256color",
        size=(24, 80),
        *,
        types=None,
        window=None,
        speed=None,
        environment=None,
        charset=None,
        mute=False,
    ):
        super().__init__(port, term, size)
        self.types = types or [term]
        self.named = []
        self.questions = []
        self._window = window or size
        self._speed, self._environment, self._charset = speed, environment, charset
        self._held = [] if mute else None
        self._unparsed = b""

    def speak_up(self):
        """Answer, late, all that was asked."""
        held, self._held = self._held, None
        for command in held:
            self._obey(command)

    def report_size(self, lines, columns):
        self._subnegotiate(NAWS, struct.pack("!HH", columns, lines))

    def _show(self, data):
        data, shown = self._unparsed + data, b""
        while token := _TOKEN.match(data):
            data = data[token.end() :]
            if token[0] == IAC + IAC or not token[0].startswith(IAC):
                shown += token[0].replace(IAC + IAC, IAC)
            elif self._held is None:
                self._obey(token[0])
            else:
                self._held.append(token[0])
        self._unparsed = data
        super()._show(shown)

    def _obey(self, command):
        verb, option = command[1:2], command[2:3]
        offered = {TSPEED: self._speed, ENVIRON: self._environment, CHARSET: self._charset}
        agreed = offered.get(option, True)
        if verb == DO:
            self.type(IAC + (WILL if agreed else WONT) + option)
            if option == NAWS:
                self.report_size(*self._window)
        elif verb == WILL:
            self.type(IAC + (DO if agreed else DONT) + option)
        elif verb == SB:
            self.questions.append(command[2:-2])
            self._subnegotiate(option, self._answer_to(option))

    def _answer_to(self, option):
        if option == TTYPE:
            cycle = [*self.types, self.types[-1]]
            self.named.append(cycle[len(self.named) % len(cycle)])
            return b"\0" + self.named[-1].encode()
        if option == TSPEED:
            return b"\0%d,%d" % (self._speed, self._speed)
        if option == CHARSET:
            return b"\2" + self._charset.encode()
        return b"\0" + "".join(f"\0{k}\1{v}" for k, v in self._environment.items()).encode()

    def _subnegotiate(self, option, data):
        self.type(IAC + SB + option + data.replace(IAC, IAC + IAC) + IAC + SE)
