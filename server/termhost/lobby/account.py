"""The lobby's dialogues about a user's own means of logging in. Each returns a note to show."""

from termhost import log
from termhost.auth.credentials import Credentials
from termhost.auth.login import choose_password
from termhost.calls.prompts import ask
from termhost.errors import TermhostError
from termhost.lobby.caller import Visitor
from termhost.store.public_keys import parse_public_keys

MAX_KEY_LENGTH = 4096


async def new_code(visitor: Visitor) -> str:
    return f"Your resume code is now {await visitor.services.codes.issue(visitor.user)}."


async def change_password(credentials: Credentials, visitor: Visitor) -> str:
    await _confirm_owner(credentials, visitor)
    password = await choose_password(visitor.line)
    await credentials.confirm_exists(visitor.user)
    await visitor.services.accounts.set_password(visitor.user, password)
    log.info("password-changed", address=visitor.line.facts.address, user=visitor.user)
    return "Your password is changed."


async def add_key(credentials: Credentials, visitor: Visitor) -> str:
    await _confirm_owner(credentials, visitor)
    typed = await ask(visitor.line, "Paste your SSH public key: ", limit=MAX_KEY_LENGTH)
    if not typed.strip():
        return ""
    await credentials.confirm_exists(visitor.user)
    await visitor.services.accounts.add_keys(visitor.user, parse_public_keys(typed, "That"))
    log.info("key-added", address=visitor.line.facts.address, user=visitor.user)
    return "Your key is added."


async def _confirm_owner(credentials: Credentials, visitor: Visitor) -> None:
    """Whoever finds a terminal logged in must not be able to keep the account."""
    account = await visitor.services.accounts.get(visitor.user)
    if account is None:
        raise TermhostError("This account is not stored, so it cannot be changed.")
    if account.password_hash:
        present = await ask(visitor.line, "Your present password: ", secret=True)
        if not await credentials.check_password(visitor.user, present):
            raise TermhostError("That is not your password.")
