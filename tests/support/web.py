"""Calling a web listener as its page does, with no browser."""

import contextlib
import http.client
import json
import select

import websocket

from tests.support.callers import Caller
from tests.support.waiting import PATIENCE


def request(port, path="/", method="GET", source="127.0.0.1", **headers):
    link = http.client.HTTPConnection("127.0.0.1", port, PATIENCE, (source, 0))
    with contextlib.closing(link):
        link.request(method, path, headers={k.replace("_", "-"): v for k, v in headers.items()})
        response = link.getresponse()
        return response.status, response.read(), response.headers


class WebCaller(Caller):
    """`news` is all that the server has said in JSON, with the latest value for each key."""

    def __init__(self, port, path="/call", scheme="ws", options=(), hello=True, **fields):
        self.socket = websocket.create_connection(
            f"{scheme}://127.0.0.1:{port}{path}", PATIENCE, **dict(options)
        )
        self.news = {}
        super().__init__(self.socket.fileno(), "xterm-256color", (24, 80))
        if hello:
            self.say(**{"lines": 24, "columns": 80, **fields})

    def say(self, **fields):
        self.socket.send(json.dumps(fields))

    def type(self, keys):
        self.socket.send_binary(keys.encode() if isinstance(keys, str) else keys)

    def told(self, key):
        self.until(lambda: key in self.news, f"{key!r} from the server")
        return self.news[key]

    def read(self, seconds=0):
        decrypted = getattr(self.socket.sock, "pending", bool)()
        if self.closed or not (decrypted or select.select([self.fd], [], [], seconds)[0]):
            return False
        try:
            kind, data = self.socket.recv_data()
        except (OSError, websocket.WebSocketException):
            kind = websocket.ABNF.OPCODE_CLOSE
        if kind == websocket.ABNF.OPCODE_BINARY:
            self._show(data)
        elif kind == websocket.ABNF.OPCODE_TEXT:
            self.news |= json.loads(data)
        self.closed = kind == websocket.ABNF.OPCODE_CLOSE or "end" in self.news
        return not self.closed

    def hang_up(self):
        self.socket.shutdown()
        self.closed = True
