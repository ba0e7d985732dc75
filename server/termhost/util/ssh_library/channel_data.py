"""A fast path for channel data, which is nearly all that a call sends.

asyncssh takes each packet through the checks for every kind, which costs more than its cipher.
These classes take only a packet that none of those checks would stop, and leave it all the others.
"""

import os
import struct
from time import monotonic
from typing import Any

import asyncssh

from termhost.util.ssh_library.ciphers import LENGTH_BYTES, PacketCipher, with_kept_keys

_MSG_CHANNEL_DATA = 94
_HEAD = struct.Struct("!BBII")  # bytes of padding, type, channel, bytes of data
_HEAD_BYTES = _HEAD.size
_LEAST_PADDING = 4
_LAST_SEQUENCE = 0xFFFF_FFFF


class DataConnection(asyncssh.SSHServerConnection):
    def send_newkeys(self, k: bytes, h: bytes) -> None:
        super().send_newkeys(k, h)
        if not (self._compressor or self._next_decompressor):
            self._send_encryption = with_kept_keys(self._send_encryption)
            self._next_recv_encryption = with_kept_keys(self._next_recv_encryption)

    def send_data(self, channel: int, data: bytes) -> bool:
        """False if it has to go by `send_packet`, which sees to key exchanges."""
        cipher: Any = self._send_encryption
        if not (isinstance(cipher, PacketCipher) and self._kex_complete):
            return False
        if self._rekey_bytes_sent >= self._rekey_bytes or monotonic() >= self._rekey_time:
            return False
        size, sequence = len(data), self._send_seq
        padding = _LEAST_PADDING + -(_HEAD_BYTES + size + _LEAST_PADDING) % self._send_blocksize
        body = _HEAD.pack(padding, _MSG_CHANNEL_DATA, channel, size) + data + os.urandom(padding)
        self._send_seq = sequence + 1 & _LAST_SEQUENCE
        self._rekey_bytes_sent += len(body)
        self._send(cipher.seal(sequence, len(body).to_bytes(LENGTH_BYTES), body))
        return True

    def _recv_pkthdr(self) -> bool:
        """Called between packets, for as long as there is input and it returns True."""
        cipher: Any = self._recv_encryption
        received, sequence = self._inpbuf, self._recv_seq
        length = int.from_bytes(received[:LENGTH_BYTES])
        end = LENGTH_BYTES + length + self._recv_macsize
        is_whole = end <= len(received) and _HEAD_BYTES < length <= self._max_recv_pktlen
        if not (is_whole and self._channels and isinstance(cipher, PacketCipher)):
            return super()._recv_pkthdr()
        if body := cipher.open(sequence, received[:end]):
            padding, kind, number, size = _HEAD.unpack_from(body)
            is_data = kind == _MSG_CHANNEL_DATA and _HEAD_BYTES + size + padding == length
            channel = self._channels.get(number)
            if is_data and padding and isinstance(channel, DataChannel) and channel.takes(size):
                self._inpbuf, self._recv_seq = received[end:], sequence + 1 & _LAST_SEQUENCE
                channel.deliver(body[_HEAD_BYTES:-padding])
                return True
        cipher.opened = body
        return super()._recv_pkthdr()


class DataChannel(asyncssh.SSHServerChannel[bytes]):
    def takes(self, size: int) -> bool:
        """Whether so much can be delivered now, and calls for no more window."""
        is_reading = self._recv_state == self._send_state == "open" and not self._recv_paused
        return is_reading and 0 < size <= self._recv_window - self._init_recv_window // 2

    def deliver(self, data: bytes) -> None:
        self._recv_window -= len(data)
        if self._session is not None:
            self._session.data_received(data, None)

    def write(self, data: bytes, datatype: int | None = None) -> None:
        size = len(data)
        fits = 0 < size <= self._send_window and size <= self._send_pktsize
        if fits and datatype is None and self._send_state == "open" and not self._send_buf:
            connection: Any = self._conn
            if connection.send_data(self._send_chan, data):
                self._send_window -= size
                return
        super().write(data, datatype)
