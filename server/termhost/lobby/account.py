"""The lobby's dialogues about a user's own means of logging in. Each returns a note to show."""

from termhost import log
from termhost.auth.credentials import Credentials
from termhost.auth.login import choose_password
from termhost.calls.prompts import ask
from termhost.errors import TermhostError
from termhost.lobby.caller import Caller
from termhost.store.public_keys import parse_public_keys

MAX_KEY_LENGTH = 4096


async def new_code(caller: Caller) -> str:
    return f"Your resume code is now {await caller.services.auth.codes.issue(caller.user)}."


async def change_password(credentials: Credentials, caller: Caller) -> str:
    await _confirm_owner(credentials, caller)
    password = await choose_password(caller.terminal)
    await credentials.confirm_exists(caller.user)
    await caller.services.auth.accounts.set_password(caller.user, password)
    log.info("password-changed", address=caller.terminal.info.address, user=caller.user)
    return "Your password is changed."


async def add_key(credentials: Credentials, caller: Caller) -> str:
    await _confirm_owner(credentials, caller)
    typed = await ask(caller.terminal, "Paste your SSH public key: ", limit=MAX_KEY_LENGTH)
    if not typed.strip():
        return ""
    await credentials.confirm_exists(caller.user)
    await caller.services.auth.accounts.add_keys(caller.user, parse_public_keys(typed, "That"))
    log.info("key-added", address=caller.terminal.info.address, user=caller.user)
    return "Your key is added."


async def _confirm_owner(credentials: Credentials, caller: Caller) -> None:
    """Ask for the password, so that nobody takes over an account at an unattended terminal."""
    account = await caller.services.auth.accounts.get(caller.user)
    if account is None:
        raise TermhostError("This account is not stored, so it cannot be changed.")
    if account.password_hash:
        present = await ask(caller.terminal, "Your present password: ", secret=True)
        if not await credentials.check_password(caller.user, present):
            raise TermhostError("That is not your password.")
