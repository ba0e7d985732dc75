"""A terminal description: its names, and the capabilities that it has."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from types import MappingProxyType

from curterm.terminfo.names import boolnames, numnames, strnames


class Kind(Enum):
    FLAG = "flag"
    NUMBER = "number"
    STRING = "string"


class Missing(Enum):
    """Why a capability has no value. Compiled entries store these numbers."""

    ABSENT = -1
    CANCELLED = -2


Value = bool | int | bytes | Missing
Capability = tuple[str, Kind, Value]

STANDARD_KINDS: Mapping[str, Kind] = {
    **dict.fromkeys(boolnames, Kind.FLAG),
    **dict.fromkeys(numnames, Kind.NUMBER),
    **dict.fromkeys(strnames, Kind.STRING),
}


@dataclass(frozen=True, eq=False, repr=False)
class Entry:
    """Immutable and hashed by identity, so that what is worked out from one can be memoised."""

    name: str
    names: tuple[str, ...]
    description: str
    flags: frozenset[str]
    numbers: Mapping[str, int]
    strings: Mapping[str, bytes]
    """Like `flags` and `numbers`: the capabilities that are present, extended ones included."""
    cancelled: frozenset[str] = frozenset()
    """The capabilities that the description takes away (`name@`), as opposed to not mentioning."""
    extended: frozenset[tuple[str, Kind]] = frozenset()
    """The non-standard capabilities that the description mentions, with or without a value."""

    @classmethod
    def build(cls, title: str, capabilities: list[Capability]) -> "Entry":
        """An entry from its `name|alias|description` line and its capabilities."""
        *names, description = title.split("|")
        names = names or [description]
        return cls(
            name=names[0],
            names=tuple(names),
            description=description,
            flags=frozenset(name for name, _, value in capabilities if value is True),
            numbers=MappingProxyType({n: v for n, _, v in capabilities if type(v) is int}),
            strings=MappingProxyType({n: v for n, _, v in capabilities if type(v) is bytes}),
            cancelled=frozenset(n for n, _, v in capabilities if v is Missing.CANCELLED),
            extended=frozenset((n, k) for n, k, _ in capabilities if STANDARD_KINDS.get(n) != k),
        )

    def knows(self, name: str, kind: Kind) -> bool:
        """Whether `name` is a capability of that kind, be it present or not."""
        return STANDARD_KINDS.get(name) is kind or (name, kind) in self.extended

    def __repr__(self) -> str:
        return f"<Entry {self.name}>"
