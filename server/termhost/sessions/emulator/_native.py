"""libghostty-vt's C interface, and the ownership of what it allocates."""

from typing import Any

from pyghostty import __version__ as version
from pyghostty._ffi import check, ffi, lib

__all__ = ["check", "create", "ffi", "lib", "sized", "version"]


def create(kind: str, name: str, *arguments: Any) -> Any:
    """A new `ghostty_<name>` object, freed by `ffi.release` or when it is no longer referred to."""
    handle = ffi.new(f"{kind}*")
    check(getattr(lib, f"ghostty_{name}_new")(ffi.NULL, handle, *arguments), name)
    return ffi.gc(handle[0], getattr(lib, f"ghostty_{name}_free"))


def sized(kind: str) -> Any:
    """A struct that, by the library's convention, begins with its own size."""
    return ffi.new(f"{kind}*", {"size": ffi.sizeof(kind)})
