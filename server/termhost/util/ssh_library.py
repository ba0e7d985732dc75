"""asyncssh, without its start-up warnings, and without work per packet that serves nobody."""

import hmac
import warnings
from typing import Any

from cryptography.utils import CryptographyDeprecationWarning

# It names algorithms that `cryptography` is retiring.
warnings.filterwarnings("ignore", category=CryptographyDeprecationWarning, module="asyncssh")

import asyncssh  # noqa: E402
from asyncssh.mac import MAC, register_mac_alg  # noqa: E402

__all__ = ["Unlogged", "asyncssh"]


class Unlogged:
    """For connections and channels, which otherwise describe each packet to a log that is off."""

    def log_sent_packet(self, *packet: Any, **note: Any) -> None:
        pass

    log_received_packet = log_sent_packet


class _HmacKeyedOnce(MAC):
    """asyncssh's own sets the key up for each packet, which takes longer than hashing it."""

    def __init__(self, key: bytes, hash_size: int) -> None:
        super().__init__(key, hash_size)
        self._keyed = hmac.new(key, digestmod="sha256")

    def sign(self, seq: int, packet: bytes) -> bytes:
        signer = self._keyed.copy()
        signer.update(seq.to_bytes(4) + packet)
        return signer.digest()

    def verify(self, seq: int, packet: bytes, sig: bytes) -> bool:
        return hmac.compare_digest(self.sign(seq, packet), sig)


# The one that OpenSSH's client picks.
register_mac_alg(b"hmac-sha2-256-etm@openssh.com", 32, 32, True, _HmacKeyedOnce, (), False)
