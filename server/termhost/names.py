"""The names of users and apps. They are plain enough to be safe in a path or on a screen.

A name can be used again after its account is removed. An identity cannot: it is the name for the
first holder, `ada+2` for the second, and so on. Sessions, recordings and folders go by identity.

A name is in small letters. The identity of an imported account has the spelling that it came with.
"""

import re

from termhost.errors import TermhostError

GUEST = "guest"
NEW = "new"
GUEST_PREFIX = "guest-"

LOBBY = "lobby"
WATCH = "watch"
REPLAY = "replay"

RULE = (
    "a user name is a letter or digit followed by up to 31 letters, digits, '.', '-' or '_', "
    f"and is not '{NEW}', '{GUEST}' or '{GUEST_PREFIX}...'"
)

_USER = re.compile(r"[a-z0-9][a-z0-9_.-]{0,31}")
_APP = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.+-]{0,31}")


def is_guest(user: str) -> bool:
    return user.startswith(GUEST_PREFIX)


def identity(name: str, earlier_holders: int) -> str:
    return f"{name}+{earlier_holders + 1}" if earlier_holders else name


def name_of(identity: str) -> str:
    return spelling_of(identity).lower()


def spelling_of(identity: str) -> str:
    return identity.partition("+")[0]


def earlier_holders(identity: str) -> int:
    number = identity.partition("+")[2]
    return int(number) - 1 if number.isdecimal() else 0


def is_account_name(name: str) -> bool:
    return bool(_USER.fullmatch(name)) and name not in (GUEST, NEW) and not is_guest(name)


def is_app_name(name: str) -> bool:
    return bool(_APP.fullmatch(name)) and name not in (LOBBY, WATCH)


def account_name(typed: str) -> str:
    """The account that `typed` means. Case is folded: some terminals have only capitals."""
    name = typed.strip().lower()
    if not is_account_name(name):
        raise TermhostError(f"{typed!r:.60} cannot name a user: {RULE}")
    return name
