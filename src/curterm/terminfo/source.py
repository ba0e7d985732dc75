"""The entries that we ship, and the reader of the terminfo(5) source that they are written in."""

import re
from collections.abc import Mapping
from functools import cache
from importlib.resources import files

from curterm.terminfo.entry import STANDARD_KINDS, Capability, Entry, Kind, Missing

_COMMENT = re.compile(r"^#.*\n", re.MULTILINE)
_CONTINUATION = re.compile(r"\n[ \t]+")
_FIELD = re.compile(r" *((?:\\.|[^,\\])+),")
_CAPABILITY = re.compile(r"([^=#@]+)([=#@]?)(.*)")
_ESCAPE = re.compile(r"\\[0-7]{3}|\\.|%\^|\^.")
_NAMED_ESCAPES = {"E": "\x1b", "n": "\n", "r": "\r", "t": "\t", "b": "\b", "f": "\f", "s": " "}


@cache
def shipped_entries() -> Mapping[str, Entry]:
    """By name and alias. Building blocks, which have a + in their names, are left out."""
    sources = [f for f in (files(__package__) / "shipped").iterdir() if f.name.endswith(".ti")]
    entries = parse_source("".join(source.read_text("ascii") for source in sources))
    return {name: entry for entry in entries for name in entry.names if "+" not in name}


def parse_source(text: str) -> list[Entry]:
    lines = _CONTINUATION.sub("", _COMMENT.sub("", text)).splitlines()
    descriptions = [_FIELD.findall(line) for line in lines if line]
    by_name = {title.partition("|")[0]: fields for title, *fields in descriptions}
    return [Entry.build(title, _resolve(fields, by_name)) for title, *fields in descriptions]


def _resolve(fields: list[str], by_name: Mapping[str, list[str]]) -> list[Capability]:
    """The first mention of a capability wins, and an entry's own come before those it uses."""
    mentions = [_capability(field) for field in fields if not field.startswith("use=")]
    for field in fields:
        if field.startswith("use="):
            mentions += _resolve(by_name[field.removeprefix("use=")], by_name)
    return list({mention[0]: mention for mention in reversed(mentions)}.values())


def _capability(field: str) -> Capability:
    name, sign, value = _CAPABILITY.findall(field)[0]
    match sign:
        case "=":
            return name, Kind.STRING, _ESCAPE.sub(_unescape, value).encode("latin-1")
        case "#":
            return name, Kind.NUMBER, int(value, 0)
        case "@":
            return name, STANDARD_KINDS.get(name, Kind.STRING), Missing.CANCELLED
    return name, Kind.FLAG, True


def _unescape(match: re.Match[str]) -> str:
    lead, rest = match[0][0], match[0][1:]
    if lead == "%":
        return match[0]
    if lead == "^":
        return chr(ord(rest) ^ 0x40)
    return chr(int(rest, 8)) if rest.isdigit() else _NAMED_ESCAPES.get(rest, rest)
