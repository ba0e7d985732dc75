"""The PROXY protocol, versions 1 and 2: a load balancer's note of who is really calling."""

import asyncio
import ipaddress
import socket
import struct

from termhost.util.descriptor import readable

V2_SIGNATURE = b"\r\n\r\n\0\r\nQUIT\n"
MAX_V1_BYTES = 107
MAX_V2_BYTES = 2048
HEADER_SECONDS = 5

_V1_START = b"PROXY "
_V2_HEAD = struct.Struct("!12sBBH")  # signature, version and command, family, length
_V2_LOCAL, _V2_PROXY = 0x20, 0x21
_V2_ADDRESS_BYTES = {0x11: 4, 0x21: 16}  # TCP over IPv4 and over IPv6


class ProxyError(Exception):
    pass


async def has_header(connection: socket.socket) -> bool:
    """For a web proxy, which may send one. Neither TLS nor a request for the page begins alike."""
    try:
        async with asyncio.timeout(HEADER_SECONDS):
            await readable(connection.fileno())
    except TimeoutError:
        return False
    start = connection.recv(len(_V1_START), socket.MSG_PEEK)
    return bool(start) and (_V1_START.startswith(start) or V2_SIGNATURE.startswith(start))


async def read_header(connection: socket.socket) -> str | None:
    """The caller's address; None if the proxy calls for itself. Reads no byte past the header."""
    loop = asyncio.get_running_loop()
    header = b""
    try:
        async with asyncio.timeout(HEADER_SECONDS):
            while count := bytes_missing(header):
                if not (more := await loop.sock_recv(connection, count)):
                    raise ProxyError("the connection closed before its PROXY header ended")
                header += more
    except TimeoutError:
        raise ProxyError(f"no PROXY header came within {HEADER_SECONDS} seconds") from None
    return source_of(header)


def bytes_missing(header: bytes) -> int:
    """How many more bytes can be read that are certain to be the header's."""
    if header and header.startswith(V2_SIGNATURE[: len(header)]):
        if len(header) < _V2_HEAD.size:
            return _V2_HEAD.size - len(header)
        length: int = _V2_HEAD.size + _V2_HEAD.unpack_from(header)[3]
        if length > MAX_V2_BYTES:
            raise ProxyError(f"the PROXY header is longer than {MAX_V2_BYTES} bytes")
        return length - len(header)
    if not header.startswith(_V1_START[: len(header)]):
        raise ProxyError("the connection does not begin with a PROXY header")
    if header.endswith(b"\r\n"):
        return 0
    if len(header) >= MAX_V1_BYTES:
        raise ProxyError(f"the PROXY header is longer than {MAX_V1_BYTES} bytes")
    return max(len(_V1_START) - len(header), 1 if header.endswith(b"\r") else 2)


def source_of(header: bytes) -> str | None:
    try:
        return _v1_source(header) if header.startswith(_V1_START) else _v2_source(header)
    except (ValueError, struct.error):
        raise ProxyError("the PROXY header is malformed") from None


def plain_address(address: str | bytes) -> str:
    """One spelling for each address, with IPv4 unwrapped from IPv6."""
    ip = ipaddress.ip_address(address.partition("%")[0] if isinstance(address, str) else address)
    return str(getattr(ip, "ipv4_mapped", None) or ip)


def _v1_source(header: bytes) -> str | None:
    match header.decode("ascii").split():
        case [_, "UNKNOWN", *_]:
            return None
        case [_, "TCP4" | "TCP6", source, _, _, _]:
            return plain_address(source)
    raise ValueError


def _v2_source(header: bytes) -> str | None:
    _, command, family, length = _V2_HEAD.unpack_from(header)
    if command not in (_V2_LOCAL, _V2_PROXY):
        raise ValueError
    size = _V2_ADDRESS_BYTES.get(family)
    if command == _V2_LOCAL or size is None:
        return None
    if length < 2 * size + 4:
        raise ValueError
    return plain_address(header[_V2_HEAD.size : _V2_HEAD.size + size])
