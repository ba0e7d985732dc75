"""asyncssh, without the warnings it causes by naming algorithms that `cryptography` retires."""

import warnings

from cryptography.utils import CryptographyDeprecationWarning

warnings.filterwarnings("ignore", category=CryptographyDeprecationWarning, module="asyncssh")

import asyncssh  # noqa: E402

__all__ = ["asyncssh"]
