"""asyncssh, and every use of a name that it does not document.

Each use gives its reason, and has a test that fails if a release changes what it rests on: see
test_ssh_channel_data.py and the two files called test_ssh_library.py. None reaches beyond
termhost's own connections, so a program that embeds termhost finds its asyncssh unchanged.
"""

import warnings

from cryptography.utils import CryptographyDeprecationWarning

with warnings.catch_warnings():
    # It names algorithms that `cryptography` is retiring.
    warnings.simplefilter("ignore", CryptographyDeprecationWarning)
    import asyncssh

from termhost.util.ssh_library.client import (
    HostKey,
    algorithms,
    check_host_key,
    greeting_is_foreign,
    omit_empty_packets,
)
from termhost.util.ssh_library.server import (
    Certificate,
    KeyOffer,
    LoginServer,
    ServerChannel,
    ServerConnection,
    discard_unsent,
    host_key_pair,
)

__all__ = [
    "Certificate",
    "HostKey",
    "KeyOffer",
    "LoginServer",
    "ServerChannel",
    "ServerConnection",
    "algorithms",
    "asyncssh",
    "check_host_key",
    "discard_unsent",
    "greeting_is_foreign",
    "host_key_pair",
    "omit_empty_packets",
]
