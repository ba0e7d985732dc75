"""Argon2 password hashes, computed away from the event loop."""

import asyncio
import functools
import os
import secrets
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import argon2

from termhost.errors import TermhostError

T = TypeVar("T")

MAX_PASSWORD_LENGTH = 256
MAX_WAITING = 200

# 19 MiB and two passes, one hash at a time: a storm of guesses takes one core and no more memory.
_hasher = argon2.PasswordHasher(time_cost=2, memory_cost=19 << 10, parallelism=1)
_places = asyncio.Semaphore(MAX_WAITING)


async def hash_password(password: str) -> str:
    if not 0 < len(password) <= MAX_PASSWORD_LENGTH:
        raise TermhostError(f"a password has 1 to {MAX_PASSWORD_LENGTH} characters")
    return await _compute(lambda: _hasher.hash(password))


async def verify_password(stored: str | None, password: str) -> bool:
    """Whether `password` is right. With no hash it takes as long to say no."""

    def verify() -> bool:
        decoy = _decoy()
        try:
            return _hasher.verify(stored or decoy, password)
        except (argon2.exceptions.VerificationError, argon2.exceptions.InvalidHashError):
            return False

    return await _compute(verify)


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
