"""Channel data by termhost's fast path, with asyncssh's own client as the judge."""

import asyncio
import contextlib
import struct

import pytest

from termhost.util.ssh_library import ServerChannel, asyncssh
from termhost.util.ssh_library.ciphers import PacketCipher
from tests.support.ssh_pairs import Hooked, Open, linked, round_trip

MSG_CHANNEL_DATA = 94
GCM = {"encryption_algs": ["aes128-gcm@openssh.com"]}
ETM = {"encryption_algs": ["aes128-ctr"], "mac_algs": ["hmac-sha2-256-etm@openssh.com"]}
OTHERS = [ETM | {"mac_algs": [mac]} for mac in ("hmac-sha2-256", "hmac-sha2-512-etm@openssh.com")]
PIECES = [bytes([number]) * size for number, size in enumerate([*range(40), 200, 1, 99, 3] * 3)]
fast_ciphers = pytest.mark.parametrize("cipher", [GCM, ETM], ids=["gcm", "etm"])


class Echo(asyncssh.SSHServerSession):
    def __init__(self):
        self.received = b""

    def connection_made(self, channel):
        self.channel = channel

    def shell_requested(self):
        return True

    def data_received(self, data, datatype):
        self.received += data
        self.channel.write(data)


@contextlib.asynccontextmanager
async def echoing(cipher, window=4096, **options):
    """A client's process, the server's session, and the server's end of the connection."""
    session = Echo()

    class Server(Open):
        def connection_made(self, ssh):
            self.ssh = ssh

        def session_requested(self):
            return ServerChannel(self.ssh, window, 99, ()), session

    async with asyncio.timeout(20), linked(Hooked, Server, **cipher, **options) as (client, end):
        yield await client.create_process(encoding=None, window=300, max_pktsize=100), session, end


async def echo_of(process, data):
    process.stdin.write(data)
    return await process.stdout.readexactly(len(data))


@pytest.mark.parametrize("cipher", [GCM, ETM, *OTHERS])
@pytest.mark.parametrize("window", [99, 4096])
def test_data_keeps_its_order_within_both_windows_and_packet_sizes(cipher, window):
    async def call():
        async with echoing(cipher, window) as (process, _, _):
            one_by_one = [await echo_of(process, piece) for piece in PIECES]
            process.stdin.writelines(PIECES)
            return one_by_one, await process.stdout.readexactly(sum(map(len, PIECES)))

    assert asyncio.run(call()) == (PIECES, b"".join(PIECES))


@pytest.mark.parametrize(("cipher", "is_fast"), [(GCM, True), (ETM, True), (OTHERS[0], False)])
def test_a_key_and_its_echo_are_spared_asyncsshs_checks(cipher, is_fast):
    async def call():
        async with echoing(cipher) as (process, session, end):
            seen = []
            session.channel.log_received_packet = lambda kind, *_: seen.append(kind)
            session.channel.log_sent_packet = lambda kind, *_: seen.append(kind)
            await echo_of(process, b"k")
            return isinstance(end._send_encryption, PacketCipher), seen.copy()

    assert asyncio.run(call()) == (is_fast, [] if is_fast else [MSG_CHANNEL_DATA] * 2)


@fast_ciphers
@pytest.mark.parametrize("limit", ["client's bytes", "server's bytes", "server's time"])
def test_keys_are_exchanged_again_in_the_midst_of_data(cipher, limit):
    async def call():
        options = {"rekey_bytes": 3000} if limit == "client's bytes" else {}
        async with echoing(cipher, **options) as (process, _, end):
            if limit == "server's bytes":
                end._rekey_bytes = end._rekey_bytes_sent + 1000
            elif limit == "server's time":
                end._rekey_time = 0
            return [await echo_of(process, b"k") for _ in range(200)], end.exchanges > 1

    assert asyncio.run(call()) == ([b"k"] * 200, True)


@fast_ciphers
def test_a_packet_may_come_a_byte_at_a_time(cipher):
    async def call():
        async with echoing(cipher) as (process, _, end):
            client = process.channel.get_connection()
            client._send = lambda packet: [end.data_received(bytes([byte])) for byte in packet]
            echo = await echo_of(process, b"slow")
            del client._send
            return echo, await echo_of(process, b"quick")

    assert asyncio.run(call()) == (b"slow", b"quick")


@fast_ciphers
def test_paused_input_waits_and_is_not_overtaken(cipher):
    async def call():
        async with echoing(cipher) as (process, session, _):
            session.channel.pause_reading()
            process.stdin.write(b"first")
            await round_trip(process.channel.get_connection())
            while_paused = session.received
            session.channel.resume_reading()
            process.stdin.write(b" second")
            return while_paused, await process.stdout.readexactly(12)

    assert asyncio.run(call()) == (b"", b"first second")


def refusal(cipher, misbehave):
    """Why the server hangs up, and what its session has had by then."""

    async def call():
        async with echoing(cipher) as (process, session, _):
            await echo_of(process, b"ok")
            misbehave(process.channel.get_connection(), process)
            with pytest.raises(asyncssh.DisconnectError) as error:
                while await process.stdout.read(100):
                    pass
            return error.value.reason, session.received

    return asyncio.run(call())


def sending_a_key_as(alter):
    def misbehave(client, process):
        packets = []
        client._send = packets.append
        process.stdin.write(b"!")
        del client._send
        *empty, key = packets  # asyncssh sends an empty packet before each real one.
        client._send(b"".join(empty) + alter(key))

    return misbehave


@fast_ciphers
@pytest.mark.parametrize("changed_byte", [4, 14, -1])
def test_a_changed_packet_ends_the_connection(cipher, changed_byte):
    def changed(packet):
        wrong = bytearray(packet)
        wrong[changed_byte] ^= 1
        return wrong

    misbehave = sending_a_key_as(changed)
    assert refusal(cipher, misbehave) == ("MAC verification failed", b"ok")


@fast_ciphers
def test_a_packet_sent_twice_ends_the_connection(cipher):
    misbehave = sending_a_key_as(lambda packet: 2 * packet)
    assert refusal(cipher, misbehave) == ("MAC verification failed", b"ok!")


@fast_ciphers
@pytest.mark.parametrize(
    ("channel", "size", "data", "why"),
    [
        (7, 1, b"!", "Invalid channel number 7 received"),
        (0, 2, b"!", "Incomplete packet"),
        (0, 1, b"!!", "Unexpected data at end of packet"),
        (0, 4095, b"!" * 4095, "Window exceeded"),
    ],
    ids=["channel", "short", "long", "window"],
)
def test_data_that_breaks_the_protocol_ends_the_connection(cipher, channel, size, data, why):
    def misbehave(client, process):
        client.send_packet(MSG_CHANNEL_DATA, struct.pack("!II", channel, size), data)

    assert refusal(cipher, misbehave) == (why, b"ok")
