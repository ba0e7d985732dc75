"""asyncssh, without its start-up warnings, and without work per packet that serves nobody."""

import warnings
from typing import Any

from cryptography.utils import CryptographyDeprecationWarning

# It names algorithms that `cryptography` is retiring.
warnings.filterwarnings("ignore", category=CryptographyDeprecationWarning, module="asyncssh")

import asyncssh  # noqa: E402

__all__ = ["Unlogged", "asyncssh"]


class Unlogged:
    """For connections and channels, which otherwise describe each packet to a log that is off."""

    def log_sent_packet(self, *packet: Any, **note: Any) -> None:
        pass

    log_received_packet = log_sent_packet
