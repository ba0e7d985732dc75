"""Targets for the parsers of what callers, proxies and files send. Each mutates valid input."""

import bz2
import contextlib
import functools
import gzip
import io
import ipaddress
import json
import lzma
import math
import struct
from unittest.mock import Mock

from curterm import KeyDecoder, Text, load_entry
from termhost.calls.call import TerminalInfo
from termhost.config import MAX_SCREEN_SIDE
from termhost.emulator import Emulator
from termhost.errors import TermhostError
from termhost.frontends.proxy import (
    MAX_V2_BYTES,
    V2_SIGNATURE,
    ProxyError,
    bytes_missing,
    source_of,
)
from termhost.frontends.telnet.options import SubnegotiationTooLong, TelnetOptions
from termhost.recordings.formats import CutRecording, read_recording, write_ttyrec
from tests.fuzz.output import cut

TERMS = "xterm-256color", "vt100", "vt52", "wy60", "adm3a", "linux", "vt220-8bit", "dumb"
KEYS = (
    *(b"a", "é漢".encode(), b"\x1b", b"\x1b[1;5A", b"\x1b[200~", b"\x1b[201~", b"\x1b[I", b"\r"),
    *(b"\x1b[<0;10;20M", b"\x1b[M !!", b"\x1b[32;5;5M", b"\x1b[27;5;13~", b"\x1b[97;5u", b"\x9bA"),
    *(b"\x1b[?62;22c", b"\x1b[5;9R", b"\x1bP>|xterm\x1b\\", b"\x1b]11;rgb:0/0/0\a", b"\x1b[8;9;9t"),
)
TELNET_OPTIONS = {
    24: (b"\0xterm", b"\0MTTS 271", b"\0ANSI-256COLOR", b"\0../x", b"\x01"),
    31: (b"\0\x50\0\x18", b"\xff\xff\xff\xff\0\0"),
    32: (b"\x009600,9600",),
    39: (b"\0\0LANG\x01C.UTF-8\x03COLORTERM\x01truecolor\x02", b"\x02\0TERM\x01vt100", b"\x01"),
    42: (b"\x01;UTF-8;CP437", b"\x02UTF-8", b"\x03", b"\x04", b"\x01[TTABLE]\x01 a"),
    **dict.fromkeys((0, 1, 3, 5, 6, 18, 33, 34, 86), (b"\x01",)),
}
PROXY_HEADERS = (
    b"PROXY TCP4 192.0.2.1 192.0.2.2 1000 22\r\n",
    b"PROXY TCP6 ::ffff:192.0.2.1%1 2001:db8::2 1000 22\r\n",
    b"PROXY UNKNOWN\r\n",
    V2_SIGNATURE + b"\x21\x11\0\x0c" + bytes(range(12)),
    V2_SIGNATURE + b"\x21\x21\0\x24" + bytes(range(36)),
    V2_SIGNATURE + b"\x20\0\0\0",
)
JSON_VALUES = (0, -1, 2, 3, 1.5, 1e300, 10**400, math.nan, math.inf, True, None, [], {}, "", "o")
JSON_VALUES += ("r", "80x24", "0x0", "9" * 5000 + "x1", "\ud800", [[]], "1x99999")
PACKERS = (
    functools.partial(gzip.compress, mtime=0),
    functools.partial(bz2.compress, compresslevel=1),
    functools.partial(lzma.compress, preset=0),
)

_entry = functools.cache(load_entry)


def mutate(rng, data):
    data = bytearray(data)
    for _ in range(rng.choice([0, 0, 1, 1, 2, 6])):
        at = rng.randint(0, len(data))
        data[at : at + rng.choice([0, 1, 1, 5])] = rng.choice(
            [
                b"",
                rng.randbytes(1),
                rng.choice([b"\0", b"\xff", b"-", b";", b"\x1b", "²".encode()]),
                b"9" * rng.choice([1, 10, 5000]),
                data[rng.randint(0, at) : at],
            ]
        )
    return bytes(data)


def keys(rng):
    """Whatever is typed can be passed to an app, and the decoder then recovers."""
    entry, now = _entry(rng.choice(TERMS)), [0.0]
    decoder = KeyDecoder(entry, rng.choice(["utf-8", "cp437", "ascii"]), clock=lambda: now[0])
    own = [string for name, string in sorted(entry.strings.items()) if name.startswith("k")]
    typed = b"".join(mutate(rng, rng.choice(rng.choice([KEYS, own or KEYS]))) for _ in range(12))
    emulator = Emulator(24, 80)
    emulator.feed(rng.choice([b"", b"\x1b[?1;1003;1004;1006;2004h", b"\x1b[?1000h\x1b="]))
    for read in cut(rng, typed):
        for event in decoder.feed(read) + (decoder.flush() if rng.random() < 0.1 else []):
            assert isinstance(emulator.encode(event), bytes)
    for _ in range(4):
        now[0] += 3600
        events = decoder.feed(b"\x1b\\\x1b[201~\r") + decoder.flush()
    events = decoder.feed(b"zzzz") + decoder.flush()
    assert events == [Text("zzzz")]


def telnet(rng):
    """Negotiation gives only facts that a call can hold, and answers in proportion."""

    def command():
        option = rng.choice(list(TELNET_OPTIONS))
        subnegotiation = mutate(rng, rng.choice(TELNET_OPTIONS[option]))
        return rng.choice(
            [
                bytes([255, rng.randint(251, 254), option]),
                bytes([255, 251, option, 255, 250, option]) + subnegotiation + b"\xff\xf0",
                mutate(rng, bytes([255, rng.randint(236, 255), 97])),
            ]
        )

    def learn(**facts):
        info = TerminalInfo(**facts)
        assert info.term is None or _entry(info.term)
        assert all(0 <= side <= 0xFFFF for side in info.size)
        assert isinstance(info.speed, int)
        "".encode(info.charset or "ascii")

    answers = bytearray()
    transport = Mock(write=answers.extend, is_closing=lambda: False)
    options = TelnetOptions(transport, learn, 1024)
    options.open()
    sent = b"".join(command() for _ in range(rng.randint(1, 20)))
    with contextlib.suppress(SubnegotiationTooLong):
        typed = b"".join(map(options.typing_in, cut(rng, sent)))
        assert len(typed) <= len(sent)
    assert len(answers) < 300 + 10 * len(sent)


def proxy(rng):
    """A header gives an address or a ProxyError, and no byte after a valid one is taken."""
    valid = rng.choice(PROXY_HEADERS)
    sent = mutate(rng, valid)
    stream, header = io.BytesIO(sent + b"SSH-2.0" * 400), b""
    try:
        while count := bytes_missing(header):
            header += stream.read(rng.randint(1, count))
            assert len(header) <= MAX_V2_BYTES
        source = source_of(header)
    except ProxyError:
        assert sent != valid
    else:
        assert source is None or str(ipaddress.ip_address(source)) == source
        assert sent != valid or header == valid


def recordings(rng):
    """A file is refused, or gives frames in order and of a size allowed, which can be exported."""
    data = mutate(rng, rng.choice([_asciicast, _asciicast_v1, _ttyrec])(rng))
    if rng.random() < 0.4:
        pack, at = rng.choice(PACKERS), rng.choice([0, rng.randint(0, len(data))])
        streams = map(pack, filter(None, [data[:at], data[at:]]))
        data = mutate(rng, rng.choice([b"", b"\0" * 4]).join(streams))
    try:
        recording = read_recording(io.BufferedReader(io.BytesIO(data)))
    except TermhostError:
        return
    chunks = []
    with contextlib.suppress(CutRecording):
        chunks.extend(recording.chunks)
    times = [chunk.time for chunk in chunks]
    assert times == sorted(times)
    assert all(0 <= time < math.inf for time in times)
    for size in filter(None, [recording.size, *(chunk.size for chunk in chunks)]):
        assert all(0 < side <= MAX_SCREEN_SIDE for side in size)
    recording.chunks = iter(chunks)
    write_ttyrec(recording, io.BytesIO())


def _maybe(rng, value):
    return rng.choice(JSON_VALUES) if rng.random() < 0.1 else value


def _asciicast_v1(rng):
    maybe = functools.partial(_maybe, rng)
    frames = [maybe([maybe(0.5), maybe("text é")]) for _ in range(5)]
    whole = {"version": 1, "width": maybe(80), "height": maybe(24), "stdout": maybe(frames)}
    return json.dumps(whole, indent=rng.choice([None, 2])).encode()


def _asciicast(rng):
    maybe = functools.partial(_maybe, rng)
    header = {"version": maybe(rng.choice([2, 3])), "width": maybe(80), "height": maybe(24)}
    header |= {"term": maybe({"cols": maybe(80), "rows": maybe(24)}), "timestamp": maybe(1e9)}
    events = [("o", "text é"), ("r", "100x30"), ("i", "key")]
    frames = (maybe([maybe(n / 2), *map(maybe, rng.choice(events))]) for n in range(5))
    return "".join(f"{json.dumps(line)}\n" for line in (header, *frames)).encode()


def _ttyrec(rng):
    frames = rng.choices([b"text", b"\x1b[8;30;100t", b"\x1b[8;0;9999tx", b""], k=5)
    return b"".join(
        struct.pack("<III", rng.choice([10**9, 0, 2**32 - 1]), rng.randrange(10**6), len(frame))
        + frame
        for frame in frames
    )
