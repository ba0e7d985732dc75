"""Every key of every entry in the system's database is decoded, whole and one byte at a time."""

import re

from curterm.keys import Key, KeyDecoder
from curterm.keys.capabilities import KEYS, STAND_INS, VAGUE
from curterm.terminfo.database import load_entry
from tests.support.entries import all_types, require_full_database

NOT_KEYS = {"kmous", "kxIN", "kxOUT"}
ALWAYS_TEXT = re.compile(rb"[\x1b\x03\x1c]\Z|[\t\r -~]|\Z")


def key_codes(entry):
    """Each code of the entry's keys, with the capabilities that have it."""
    codes = {}
    for capability, string in entry.strings.items():
        if capability.startswith("k") and capability not in NOT_KEYS:
            code = re.sub(rb"\$<.*?>", b"", string).replace(b"\x80", b"\0")
            codes.setdefault(code, []).append(capability)
    return {code: names for code, names in codes.items() if not ALWAYS_TEXT.match(code)}


def is_right(key, code, capabilities):
    if code == b"\x7f" and "kdch1" not in capabilities:
        return key.name == "backspace"
    meant = [KEYS[name] for name in (*capabilities, *map(STAND_INS.get, capabilities)) if name]
    return Key(key.name, key.modifiers) in meant or not VAGUE.isdisjoint(capabilities)


def test_every_key_of_every_entry():
    require_full_database()
    wrong, checked = [], 0
    for entry in map(load_entry, all_types()):
        decoder = KeyDecoder(entry, "latin-1")
        for code, capabilities in key_codes(entry).items():
            whole = decoder.feed(code) + decoder.flush()
            split = [event for byte in code for event in decoder.feed(bytes([byte]))]
            split += decoder.flush()
            checked += 1
            one_key = whole == split and [type(event) for event in whole] == [Key]
            if not (one_key and is_right(whole[0], code, capabilities)):
                wrong.append((entry.name, capabilities, whole, split))
    assert wrong == []
    assert checked > 40_000
