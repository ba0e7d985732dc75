"""The server's SSH host keys: made once, kept, and in a cluster the same on every node."""

from pathlib import Path
from typing import Any

from termhost import log
from termhost.cluster.secret import ClusterSecret
from termhost.errors import TermhostError, reason
from termhost.store.nodes import Nodes
from termhost.store.state_dir import StateDir
from termhost.util.files import read_text, write_private
from termhost.util.ssh_library import asyncssh

_KINDS: dict[str, dict[str, Any]] = {"ed25519": {}, "rsa": {"key_size": 3072}}


def load_host_keys(state: StateDir) -> list[asyncssh.SSHKey]:
    """Makes those that are missing."""
    return [_load(kind, state.host_key(kind)) for kind in _KINDS]


async def share_host_keys(state: StateDir, nodes: Nodes, secret: ClusterSecret) -> None:
    """The first node's keys become the cluster's. The database holds them encrypted."""
    for kind, own in zip(_KINDS, load_host_keys(state), strict=True):
        path = state.host_key(kind)
        shared = secret.unseal(await nodes.share_host_key(kind, secret.seal(path.read_bytes())))
        if _parse(shared, "the cluster's host key").public_data != own.public_data:
            write_private(path.with_suffix(".own"), path.read_bytes(), durable=True)
            write_private(path, shared, durable=True)
            log.info("host-key-adopted", kind=kind)


def _load(kind: str, path: Path) -> asyncssh.SSHKey:
    if not path.exists():
        key = asyncssh.generate_private_key(f"ssh-{kind}", **_KINDS[kind])
        write_private(path, key.export_private_key(), durable=True)
    return _parse(read_text(path).encode(), str(path))


def _parse(data: bytes, source: str) -> asyncssh.SSHKey:
    try:
        # Checking an RSA key's primes takes a fifth of a second, and this one is our own.
        return asyncssh.import_private_key(data, unsafe_skip_rsa_key_validation=True)
    except ValueError as error:
        raise TermhostError(
            f"{source} is not a usable private key ({reason(error)}); restore it, "
            "or remove it to have a new one made"
        ) from None
