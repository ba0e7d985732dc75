"""The keys that every node derives from `secret_file`."""

import os
from pathlib import Path

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from termhost.errors import TermhostError
from termhost.util.files import read_text
from termhost.util.ssh_library import asyncssh

MIN_SECRET_LENGTH = 16
_NONCE_BYTES = 12


class ClusterSecret:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._secret = read_text(path).strip().encode()
        if len(self._secret) < MIN_SECRET_LENGTH:
            raise TermhostError(
                f"{path}: a cluster secret has at least {MIN_SECRET_LENGTH} characters; "
                "make one with: openssl rand -hex 32"
            )
        self.host_key = self._ssh_key(b"relay host")
        self.client_key = self._ssh_key(b"relay client")
        self._cipher = AESGCM(self._derive(b"host keys"))

    def seal(self, data: bytes) -> bytes:
        nonce = os.urandom(_NONCE_BYTES)
        return nonce + self._cipher.encrypt(nonce, data, None)

    def unseal(self, sealed: bytes) -> bytes:
        try:
            return self._cipher.decrypt(sealed[:_NONCE_BYTES], sealed[_NONCE_BYTES:], None)
        except InvalidTag:
            raise TermhostError(
                f"{self._path} is not the secret that the other nodes use; "
                "docs/cluster.md says how to change it"
            ) from None

    def _derive(self, purpose: bytes) -> bytes:
        return HKDF(hashes.SHA256(), 32, salt=b"termhost 1", info=purpose).derive(self._secret)

    def _ssh_key(self, purpose: bytes) -> asyncssh.SSHKey:
        pem = Ed25519PrivateKey.from_private_bytes(self._derive(purpose)).private_bytes(
            serialization.Encoding.PEM,
            serialization.PrivateFormat.PKCS8,
            serialization.NoEncryption(),
        )
        return asyncssh.import_private_key(pem)
