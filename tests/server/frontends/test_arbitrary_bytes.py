"""Arbitrary bytes at the telnet frontend and in place of a PROXY header."""

import asyncio
import contextlib
import ipaddress
import socket
import struct

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from termhost.frontends import proxy
from termhost.frontends.telnet.options import SubnegotiationTooLong, TelnetOptions
from tests.support.hosts import PASSWORD
from tests.support.telnet import CHARSET, ENVIRON, IAC, NAWS, SB, SE, TSPEED, TTYPE, WILL
from tests.support.waiting import PATIENCE


def joined(*parts):
    return st.tuples(*(st.just(p) if isinstance(p, bytes) else p for p in parts)).map(b"".join)


# Plain noise would seldom get as far as a subnegotiation, so most of this is shaped like telnet.
noise = st.binary(max_size=12)
options = st.sampled_from([TTYPE, NAWS, TSPEED, ENVIRON, CHARSET]) | st.binary(
    min_size=1, max_size=1
)
words = st.sampled_from(
    [b"\0", b"\1", b"\2", b"\3", b"vt100", b"MTTS 9", b"UTF-8", b"LANG", b"9600", b",", b";", b"-"]
)
payloads = st.lists(words | noise, max_size=6).map(b"".join)
commands = joined(IAC, st.integers(236, 255).map(lambda code: bytes([code])), options)
subnegotiations = options.flatmap(
    lambda option: joined(IAC + WILL + option + IAC + SB + option, payloads, IAC + SE)
)
telnet = st.lists(noise | commands | subnegotiations | st.just(b"\r\n"), max_size=12).map(b"".join)


class Sink(asyncio.Transport):
    def __init__(self):
        super().__init__()
        self.written = b""

    def write(self, data):
        self.written += data

    def is_closing(self):
        return False


async def negotiate(pieces):
    sink, info = Sink(), {}
    frontend = TelnetOptions(sink, info.update, 100)
    frontend.open()
    try:
        return b"".join(map(frontend.typing_in, pieces)), info, sink.written
    except SubnegotiationTooLong:
        return None


@settings(max_examples=200)
@given(telnet)
def test_telnet_reads_the_same_whole_and_a_byte_at_a_time(data):
    whole = asyncio.run(negotiate([data]))
    assert whole == asyncio.run(negotiate([bytes([byte]) for byte in data]))


def test_the_telnet_frontend_outlasts_anything_and_lets_nobody_in(serve):
    host = serve()

    streams = []
    settings(max_examples=120)(given(telnet)(lambda data: streams.append(data)))()

    # All at once, as the frontend waits a moment for the answers that never come.
    with contextlib.ExitStack() as stack:
        place = "127.0.0.1", host.port("telnet")
        links = [stack.enter_context(socket.create_connection(place, PATIENCE)) for _ in streams]
        for link, data in zip(links, streams, strict=True):
            link.sendall(data)
        for link in links:
            heard = b""
            while b"login:" not in heard and (more := link.recv(4096)):
                heard += more

    assert host.events("login") == []
    host.telnet().log_in("ada", PASSWORD).expect("ready>")
    assert host.events("internal-error") == []


async def read(data):
    """The address that `data` gives, and what is left for the frontend."""
    near, far = socket.socketpair()
    with near, far:
        near.setblocking(False)
        far.sendall(data)
        far.shutdown(socket.SHUT_WR)
        return await proxy.read_header(near), near.recv(4096)


fields = st.sampled_from(
    [b"TCP4 ", b"TCP6 ", b"UNKNOWN ", b"192.0.2.1 ", b"::1%x ", b"1 ", b"\r\n"]
)
version_2 = st.builds(
    lambda command, family, body, slip: (
        proxy.V2_SIGNATURE + struct.pack("!BBH", command, family, (len(body) + slip) % 65536) + body
    ),
    st.sampled_from([0x20, 0x21, 0x22]),
    st.sampled_from([0, 0x11, 0x21, 0x31]),
    st.binary(max_size=50),
    st.sampled_from([0, 0, 0, 1, -1, 5000]),
)
version_1 = joined(b"PROXY ", st.lists(fields | noise, max_size=7).map(b"".join), b"\r\n")


@settings(max_examples=200)
@given(st.binary(max_size=200) | version_1 | version_2)
def test_anything_is_an_address_or_a_proxy_error(data):
    with contextlib.suppress(proxy.ProxyError):
        address, rest = asyncio.run(read(data))
        assert address is None or str(ipaddress.ip_address(address)) == address
        assert data.endswith(rest)


@given(st.ip_addresses(), st.binary(max_size=20), st.binary(max_size=20))
def test_a_header_gives_its_address_and_takes_no_byte_after_it(ip, extensions, rest):
    body = ip.packed * 2 + bytes(4) + extensions
    family = 0x11 if ip.version == 4 else 0x21
    for header in (
        f"PROXY TCP{ip.version} {ip} {ip} 65535 1\r\n".encode(),
        proxy.V2_SIGNATURE + struct.pack("!BBH", 0x21, family, len(body)) + body,
    ):
        assert asyncio.run(read(header + rest)) == (str(getattr(ip, "ipv4_mapped", 0) or ip), rest)


@pytest.mark.parametrize("data", [b"PROXY " + b"x" * 200, proxy.V2_SIGNATURE + b"\x21\x11\xff\xff"])
def test_a_header_has_a_limit_of_size(data):
    with pytest.raises(proxy.ProxyError, match="longer than"):
        asyncio.run(read(data))


def test_a_header_has_a_limit_of_time(monkeypatch):
    monkeypatch.setattr(proxy, "HEADER_SECONDS", 0)
    near, far = socket.socketpair()
    near.setblocking(False)
    with near, far, pytest.raises(proxy.ProxyError, match="no PROXY header came"):
        asyncio.run(proxy.read_header(near))
