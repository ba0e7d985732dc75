"""Packet ciphers that take in their keys once. asyncssh's do that anew for each packet."""

import hashlib
import hmac
from typing import Any

from asyncssh.encryption import ETMEncryption, GCMEncryption
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.hmac import HMAC

LENGTH_BYTES = 4
_MAC_BYTES = SHA256.digest_size
_LAST_COUNT = (1 << 64) - 1


class PacketCipher:
    """For one direction of a connection whose packets have their length in the clear."""

    def __init__(self) -> None:
        self.opened: bytes | None = None
        """The body of the packet that asyncssh will read next, if that has been opened already."""

    def seal(self, sequence: int, length: bytes, body: bytes) -> bytes:
        """The whole packet, as it is sent."""
        raise NotImplementedError

    def open(self, sequence: int, packet: bytes) -> bytes | None:
        """Its body. None, with no change to the cipher, if it is not authentic."""
        raise NotImplementedError

    # What asyncssh calls.

    def encrypt_packet(self, sequence: int, length: bytes, body: bytes) -> tuple[bytes, bytes]:
        return self.seal(sequence, length, body), b""

    def decrypt_header(self, sequence: int, first: bytes, size: int) -> tuple[bytes, bytes]:
        return first, first[:size]

    def decrypt_packet(
        self, sequence: int, first: bytes, rest: bytes, size: int, mac: bytes
    ) -> bytes | None:
        opened, self.opened = self.opened, None
        return self.open(sequence, first + rest + mac) if opened is None else opened


class _KeyedMac:
    """HMAC-SHA-256."""

    __slots__ = ("_keyed",)

    def __init__(self, key: bytes) -> None:
        self._keyed = HMAC(key, SHA256())

    def sign(self, sequence: int, packet: bytes) -> bytes:
        mac = self._keyed.copy()
        mac.update(sequence.to_bytes(4) + packet)
        return mac.finalize()

    def verify(self, sequence: int, packet: bytes, signature: bytes) -> bool:
        return hmac.compare_digest(self.sign(sequence, packet), signature)


class _EncryptThenMac(PacketCipher):
    def __init__(self, cipher: Any, mac: _KeyedMac) -> None:
        super().__init__()
        self._cipher, self._mac = cipher, mac

    def seal(self, sequence: int, length: bytes, body: bytes) -> bytes:
        packet: bytes = length + self._cipher.encrypt(body)
        return packet + self._mac.sign(sequence, packet)

    def open(self, sequence: int, packet: bytes) -> bytes | None:
        signed = packet[:-_MAC_BYTES]
        if not self._mac.verify(sequence, signed, packet[-_MAC_BYTES:]):
            return None
        body: bytes = self._cipher.decrypt(signed[LENGTH_BYTES:])
        return body


class _Gcm(PacketCipher):
    """As in RFC 5647: the last eight bytes of the nonce count the packets."""

    def __init__(self, key: bytes, nonce: bytes) -> None:
        super().__init__()
        self._aes, self._fixed, self._count = AESGCM(key), nonce[:4], int.from_bytes(nonce[4:])

    def seal(self, sequence: int, length: bytes, body: bytes) -> bytes:
        nonce = self._fixed + self._count.to_bytes(8)
        self._count = self._count + 1 & _LAST_COUNT
        return length + self._aes.encrypt(nonce, body, length)

    def open(self, sequence: int, packet: bytes) -> bytes | None:
        nonce = self._fixed + self._count.to_bytes(8)
        try:
            body = self._aes.decrypt(nonce, packet[LENGTH_BYTES:], packet[:LENGTH_BYTES])
        except InvalidTag:
            return None
        self._count = self._count + 1 & _LAST_COUNT
        return body


def with_kept_keys(encryption: Any) -> Any:
    """What goes on from one of asyncssh's ciphers: a `PacketCipher`, or else that same one."""
    if isinstance(encryption, GCMEncryption):
        return _Gcm(encryption._cipher._key, encryption._cipher._iv)
    mac: Any = getattr(encryption, "_mac", None)
    if getattr(mac, "_hash_alg", None) is hashlib.sha256 and mac._hash_size == _MAC_BYTES:
        encryption._mac = keyed = _KeyedMac(mac._key)
        if isinstance(encryption, ETMEncryption):
            return _EncryptThenMac(encryption._cipher, keyed)
    return encryption
