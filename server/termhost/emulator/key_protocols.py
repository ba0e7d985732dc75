"""The ways in which an app can ask to be told of modified keys, and those keys in each.

Of kitty's protocol only the first flag is honoured, which tells keys apart. A key's release, for
one, is more than most callers' terminals report. An app that asks is told so.
"""

import re
from enum import IntEnum
from typing import Any

from curterm import Key, Modifier, Text
from termhost.emulator._native import array, create, ffi, get, lib, mode_is_on, new, set_mode


class KeyProtocol(IntEnum):
    LEGACY = 0
    SOME_KEYS = 1
    """xterm's modifyOtherKeys 1: the keys whose modifiers would otherwise be lost."""
    OTHER_KEYS = 2
    """modifyOtherKeys 2: all modified keys."""
    KITTY = 3


_DISAMBIGUATE = 1
_KITTY_FLAGS = re.compile(rb"\x1b\[\?(\d+)u")
_MODIFY_KEYS = re.compile(rb"\x1b\[>(?:4(?:;(\d*))?)?[mn]")
# libghostty does not keep level 1. So that snapshots have it, it is kept as the bit of a mode that
# is of no other use here: ANSI mode 2, which would lock the keyboard.
_LEVEL_ONE_MODE = 0x8000 | 2
_ESCAPE = "\x1b"
_ALT = Modifier.ALT | Modifier.META
_CONTROL = re.compile(r"[\0-\x07\x0b\x0c\x0e-\x1a\x1c-\x1f]")
"""Those that only a key with Ctrl types. In a paste without brackets, LF is a line's end."""

# Level 2 can be read only from what libghostty would send for a key.
_encoder, _ctrl_a = create("KeyEncoder", "key_encoder"), create("KeyEvent", "key_event")
_letter, _encoded, _length = array("char", b"a"), array("char", 32), new("size_t")
lib.ghostty_key_event_set_key(_ctrl_a, lib.GHOSTTY_KEY_A)
lib.ghostty_key_event_set_mods(_ctrl_a, 2 | 4)
lib.ghostty_key_event_set_utf8(_ctrl_a, _letter, 1)


def protocol_after(terminal: Any, sequence: bytes) -> KeyProtocol:
    """The one in force, now that the terminal has had `sequence`."""
    if level := _MODIFY_KEYS.match(sequence):
        set_mode(terminal, _LEVEL_ONE_MODE, level[1] == b"1")
    if get(terminal, lib.GHOSTTY_TERMINAL_DATA_KITTY_KEYBOARD_FLAGS, "uint8_t") & _DISAMBIGUATE:
        return KeyProtocol.KITTY
    lib.ghostty_key_encoder_setopt_from_terminal(_encoder, terminal)
    lib.ghostty_key_encoder_encode(_encoder, _ctrl_a, _encoded, len(_encoded), _length)
    if ffi.buffer(_encoded, _length[0])[:].startswith(b"\x1b[27;"):
        return KeyProtocol.OTHER_KEYS
    return KeyProtocol(mode_is_on(terminal, _LEVEL_ONE_MODE))


def truthful(reply: bytes) -> bytes:
    """libghostty's reply to an app, less the flags of kitty's protocol that are not honoured."""
    flags = _KITTY_FLAGS.fullmatch(reply)
    return b"\x1b[?%du" % (int(flags[1]) & _DISAMBIGUATE) if flags else reply


def encode_text(typed: Text, protocol: KeyProtocol) -> str:
    if key := typed.pressed:
        return encode_character(key.name, key.modifiers, protocol) or typed.text
    if protocol is not KeyProtocol.KITTY:
        return typed.text
    # The caller's terminal has only the old codes, but the app has been promised the new.
    text = typed.text
    if text == _ESCAPE:
        return _kitty(text, Modifier(0))
    if len(text) == 2 and text[0] == _ESCAPE:
        return _kitty_from_legacy(text[1], Modifier.ALT)
    return _CONTROL.sub(lambda found: _kitty_from_legacy(found[0], Modifier(0)), text)


def encode_character(character: str, modifiers: Modifier, protocol: KeyProtocol) -> str:
    """Empty where the protocol leaves the key as it always was."""
    if protocol is KeyProtocol.KITTY and character == _ESCAPE:
        return _kitty(character, modifiers)
    if not (protocol and modifiers) or (modifiers == Modifier.SHIFT and character.isprintable()):
        return ""
    if protocol is KeyProtocol.KITTY:
        return _kitty(character, modifiers)
    if (character, modifiers) == ("\t", Modifier.SHIFT):
        return ""
    if protocol is KeyProtocol.SOME_KEYS and _has_legacy_code(character, modifiers):
        return ""
    shifted = character.upper()[0] if Modifier.SHIFT in modifiers else character
    return f"\x1b[27;{modifiers + 1:d};{ord(shifted)}~"


def encode_kitty_function(key: Key) -> str:
    """The keys whose old codes are ambiguous: SS3 with Alt-O, and F3 with a cursor report."""
    modified = f";{key.modifiers + 1:d}" if key.modifiers else ""
    if key.name == "f3":
        return f"\x1b[13{modified}~"
    return f"\x1b[57414{modified}u" if key.name == "kp_enter" else ""


def _has_legacy_code(character: str, modifiers: Modifier) -> bool:
    has_control_code = character.isalpha() or character in "@[\\]^_ 2345678/?"
    return not modifiers & ~_ALT or has_control_code or character == "\x7f"


def _kitty(character: str, modifiers: Modifier) -> str:
    return f"\x1b[{ord(character)};{modifiers + 1:d}u" if modifiers else f"\x1b[{ord(character)}u"


def _kitty_from_legacy(character: str, modifiers: Modifier) -> str:
    if _CONTROL.match(character):
        character = chr(ord(character) + 0x40).lower().replace("@", " ")
        modifiers |= Modifier.CTRL
    elif character.isupper():
        character, modifiers = character.lower()[0], modifiers | Modifier.SHIFT
    return _kitty(character, modifiers)
