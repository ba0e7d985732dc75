"""The lobby's dialogues about a user's own means of logging in. Each returns a note to show."""

from termhost import log
from termhost.auth.dialogue import choose_password
from termhost.auth.login import Login, Method
from termhost.calls.prompts import ask
from termhost.errors import TermhostError
from termhost.lobby.caller import Caller
from termhost.lobby.menus import Menu
from termhost.store.accounts import Account
from termhost.store.guests import code_hash, make_code
from termhost.store.passwords import hash_password
from termhost.store.public_keys import (
    bare_key,
    fingerprint,
    is_unfinished,
    options_of,
    parse_public_keys,
)

MAX_KEY_LENGTH = 4096


async def new_code(caller: Caller) -> str:
    await caller.access.confirm()
    code = make_code()
    async with caller.access.replacing(Method.CODE, code_hash(code)):
        await caller.services.auth.codes.replace(caller.identity, code)
    return f"Your resume code is now {code}."


async def change_password(caller: Caller) -> str:
    account = await _confirm_owner(caller)
    password_hash = await hash_password(await choose_password(caller.terminal))
    async with caller.access.replacing(Method.PASSWORD, password_hash):
        await caller.services.auth.accounts.set_password_hash(caller.user, password_hash, account)
    log.info("password-changed", address=caller.terminal.info.address, user=caller.user)
    return "Your password is changed."


async def add_key(caller: Caller) -> str:
    account = await _confirm_owner(caller)
    typed = await ask(
        caller.terminal, "Paste your SSH public key: ", limit=MAX_KEY_LENGTH, more=is_unfinished
    )
    if not typed.strip():
        return ""
    keys = parse_public_keys(typed, "That")
    # Adding it again would replace its options, which may be the operator's.
    if set(map(bare_key, keys)) & set(map(bare_key, account.keys)):
        return "You have that key already."
    await caller.services.auth.accounts.add_keys(caller.user, keys, account)
    log.info("key-added", address=caller.terminal.info.address, user=caller.user)
    return "Your key is added."


async def remove_key(caller: Caller) -> str:
    account, login = await caller.access.own_account(), caller.access.login
    if not account.keys:
        return "You have no keys."
    items = [_columns(key, login) for key in account.keys]
    choice = await Menu("Your keys. Remove which?", items).choose(caller.terminal)
    if not isinstance(choice, int):
        return ""
    key = bare_key(account.keys[choice])
    if not account.password_hash and set(map(bare_key, account.keys)) == {key}:
        return "That key is your only way in. Set a password or add another key first."
    in_use = login.method is Method.KEY and bare_key(login.credential) == key
    ending = "This call, and any other made with it," if in_use else "Any call made with it"
    caller.terminal.print(f"{fingerprint(key)} {options_of(account.keys[choice])}".rstrip() + "\n")
    answer = await ask(caller.terminal, f"{ending} will end. Remove it? (y/n) ")
    if not answer.lower().startswith("y"):
        return ""
    account = await _confirm_owner(caller)
    await caller.services.auth.accounts.remove_keys(caller.user, [key], account)
    log.info("key-removed", address=caller.terminal.info.address, user=caller.user)
    await caller.access.confirm()
    return "Your key is removed."


def _columns(key: str, login: Login) -> tuple[str, ...]:
    algorithm = bare_key(key).split()[0].removeprefix("ssh-").partition("-sha2")[0]
    use = "this call" if key == login.credential else ""
    return fingerprint(key), algorithm.partition("@")[0], use, str(options_of(key))


async def _confirm_owner(caller: Caller) -> Account:
    """Ask for the password, so that nobody takes over an account at an unattended terminal."""
    account = await caller.access.own_account()
    if account.fixed_password:
        raise TermhostError("Only the operator can change how this account logs in.")
    if account.password_hash:
        present = await ask(caller.terminal, "Your present password: ", secret=True)
        if not (login := await caller.credentials.check_password(caller.user, present)):
            raise TermhostError("That is not your password.")
        account = account._replace(password_hash=login.credential)  # An imported one is replaced.
    elif _is_limited(caller.access.login):
        raise TermhostError("You logged in with a key that has limits. Ask the operator instead.")
    return account


def _is_limited(login: Login) -> bool:
    """Such a login must not make itself a password or a key that is free of its limits."""
    if login.method is Method.KEY:
        options = options_of(login.credential)
        return bool(options.sources or options.expires)
    return login.method is Method.CERTIFICATE
