"""Imported password hashes, checked by the system's libxcrypt until a login replaces them.

It is what made them, it has yescrypt, which no Python library does, and it runs without the
interpreter's lock. Only costs that leave other logins their turn are taken.
"""

import ctypes
import functools
import hmac
import re

DGAMELAUNCH = "dgamelaunch:"
"""Before a hash of which only the first `DGAMELAUNCH_BYTES` of the password may have been made."""
DGAMELAUNCH_BYTES = 20

_B64 = "[./0-9A-Za-z]"
_SALT = r"(rounds=[0-9]{4,6}\$)?(?!rounds=)[!-#%-~]{0,16}"
_SCHEMES = {
    "DES": f"{_B64}{{13}}",
    "MD5": rf"\$1\$[!-#%-~]{{0,8}}\${_B64}{{22}}",
    "SHA-256": rf"\$5\${_SALT}\${_B64}{{43}}",
    "SHA-512": rf"\$6\${_SALT}\${_B64}{{86}}",
    "bcrypt": rf"\$2[aby]\$(0[4-9]|1[0-3])\${_B64}{{53}}",
    "yescrypt": rf"\$g?y\$j[7-9ABC][5T]\${_B64}{{0,86}}\${_B64}{{43}}",
}
_CRYPT_DATA_BYTES = 1 << 18
"""More than the `struct crypt_data` of any C library."""


def scheme_of(stored: str) -> str | None:
    bare = stored.removeprefix(DGAMELAUNCH)
    return next((name for name, form in _SCHEMES.items() if re.fullmatch(form, bare)), None)


def can_check(stored: str) -> bool:
    """Whether this system's library has the scheme. It takes as long as a login."""
    bare = stored.removeprefix(DGAMELAUNCH).encode()
    return len(_crypt(b"trial", bare)) == len(bare)


def matches(stored: str, password: str) -> bool:
    bare = stored.removeprefix(DGAMELAUNCH).encode()
    # The old server hashed whatever bytes the terminal sent.
    sent = {password.encode(errors="replace")}
    if max(password, default="") <= "\xff":
        sent.add(password.encode("latin-1"))
    if stored.startswith(DGAMELAUNCH):
        sent |= {each[:DGAMELAUNCH_BYTES] for each in sent}
    usable = (each for each in sent if each and b"\0" not in each)
    return any(hmac.compare_digest(_crypt(each, bare), bare) for each in usable)


def _crypt(password: bytes, setting: bytes) -> bytes:
    if (library := _library()) is None:
        return b""
    scratch = ctypes.create_string_buffer(_CRYPT_DATA_BYTES)
    return library.crypt_r(password, setting, scratch) or b""


@functools.cache
def _library() -> ctypes.CDLL | None:
    for name in ("libcrypt.so.1", "libcrypt.so.2"):
        try:
            library = ctypes.CDLL(name)
        except OSError:
            continue
        library.crypt_r.restype = ctypes.c_char_p
        return library
    return None
