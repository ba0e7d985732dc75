"""Argon2 password hashes, computed away from the event loop.

A password is hashed in Unicode's form NFKC, so that it is the same however a keyboard or a client
composes its letters. Every protocol passes it here as it was sent.
"""

import asyncio
import functools
import os
import secrets
import unicodedata
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import argon2

from termhost.errors import TermhostError
from termhost.store import crypt_hashes

T = TypeVar("T")

MAX_PASSWORD_LENGTH = 256
MAX_WAITING = 200

# 19 MiB and two passes, one hash at a time: a storm of guesses takes one core and no more memory.
_hasher = argon2.PasswordHasher(time_cost=2, memory_cost=19 << 10, parallelism=1)
_places = asyncio.Semaphore(MAX_WAITING)


def check_choice(password: str) -> None:
    """Refuse a password that some way of calling could not send, or that others would match."""
    if not 0 < len(password) <= MAX_PASSWORD_LENGTH:
        raise TermhostError(f"a password has 1 to {MAX_PASSWORD_LENGTH} characters")
    if "\N{REPLACEMENT CHARACTER}" in password:
        raise TermhostError("the password has a character that did not arrive whole; use ASCII")
    if not password.isprintable():
        raise TermhostError(
            "the password has a tab, a no-break space or another character that login: cannot take"
        )


async def hash_password(password: str) -> str:
    check_choice(password)
    return await hash_accepted(password)


async def hash_accepted(password: str) -> str:
    """For a password that is in use already, whatever `check_choice` would say of it."""
    return await _compute(lambda: _hasher.hash(_normalised(password[: MAX_PASSWORD_LENGTH + 1])))


def is_imported(stored: str) -> bool:
    return crypt_hashes.scheme_of(stored) is not None


async def verify_password(stored: str | None, password: str) -> bool:
    """Whether `password` is right. With no hash it takes as long to say no."""
    password = password[: MAX_PASSWORD_LENGTH + 1]
    # Earlier releases hashed a password as it was typed.
    spellings = dict.fromkeys([_normalised(password), password])

    def verify() -> bool:
        decoy = _decoy()
        if stored and is_imported(stored):
            _matches(decoy, password)  # DES is so quick that it would give the account away.
            return crypt_hashes.matches(stored, password)
        return any(_matches(stored or decoy, spelling) for spelling in spellings)

    return await _compute(verify)


def _normalised(password: str) -> str:
    # A prompt drops what cannot be printed, so the other ways of giving a password do too.
    return unicodedata.normalize("NFKC", "".join(filter(str.isprintable, password)))


def _matches(stored: str, password: str) -> bool:
    try:
        return _hasher.verify(stored, password)
    except (argon2.exceptions.VerificationError, argon2.exceptions.InvalidHashError):
        return False


@functools.cache
def _decoy() -> str:
    return _hasher.hash(secrets.token_hex())


@functools.cache
def _thread(pid: int) -> ThreadPoolExecutor:
    """One for each process: a forked worker does not have its parent's threads."""
    return ThreadPoolExecutor(1, thread_name_prefix="argon2")


async def _compute(work: Callable[[], T]) -> T:
    if _places.locked():
        raise TermhostError("Too many people are logging in. Please try again in a moment.")
    async with _places:
        return await asyncio.wrap_future(_thread(os.getpid()).submit(work))
