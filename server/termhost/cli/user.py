"""`termhost user`."""

import sys
import warnings
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import TypeVar

import click

from termhost import names
from termhost.auth.access import ACCOUNT_REMOVED
from termhost.cli.kill import kill_session
from termhost.cli.options import group_options
from termhost.cli.shared import config_option, json_option, open_config, report, show, with_database
from termhost.cli.user_import import import_users
from termhost.config import Config
from termhost.errors import TermhostError
from termhost.store.accounts import Accounts
from termhost.store.directory import Directory, Record
from termhost.store.passwords import hash_password
from termhost.store.public_keys import parse_public_keys
from termhost.util.files import MAX_TEXT_BYTES, decode_text, read_text

T = TypeVar("T")

_name_argument = click.argument("name", type=names.account_name)
_stdin_option = click.option(
    "--password-stdin", is_flag=True, help="Read the password from standard input."
)


@click.group()
@group_options
def user() -> None:
    """Manage accounts.

    The server need not be running. If it is, a call whose login is taken away ends at once.

    \b
    Examples:
      termhost user add ada                  asks for a password
      termhost user add bob --key bob.pub
      termhost user passwd ada --password-stdin < secret.txt
    """


user.add_command(import_users)


@user.command()
@_name_argument
@click.option(
    "--key",
    "key_files",
    multiple=True,
    type=click.Path(path_type=Path),
    metavar="FILE.pub",
    help="SSH public keys; repeat for more files.",
)
@_stdin_option
@click.option("--no-password", is_flag=True, help="For someone who will have a certificate.")
@config_option
def add(
    name: str,
    key_files: tuple[Path, ...],
    password_stdin: bool,
    no_password: bool,
    file: Path | None,
) -> None:
    """Add an account. With no option, it asks for a password.

    \b
    Example:
      termhost user add ada --key ada.pub --config host.toml
    """
    if no_password and password_stdin:
        raise click.UsageError("give --no-password or --password-stdin, not both")
    keys = [key for path in key_files for key in _keys_in(path)]
    password = _password(password_stdin) if password_stdin or not (keys or no_password) else None
    config = open_config(file)
    account = _with_accounts(config, lambda accounts: accounts.add(name, password, keys))
    lines = [f"Added {name}."]
    if account.identity != name:
        lines.append(f"The name was used before, so {{user}} stands for {account.identity}.")
    for folder in config.folders_of(account.identity):
        lines.append(f"{folder} exists already, and {name} will have what is in it.")
    report(config, "\n".join(lines))


@user.command("list")
@json_option
@config_option
def list_users(as_json: bool, file: Path | None) -> None:
    """List the accounts.

    \b
    Example:
      termhost user list --json --config host.toml
    """
    rows = [
        {
            "name": names.spelling_of(account.identity),
            "password": account.password_hash is not None,
            "keys": len(account.keys),
        }
        | ({"email": account.email} if account.email else {})
        | ({"locked": True} if account.locked else {})
        for account in _with_accounts(open_config(file), Accounts.all)
    ]
    columns = ["name", "password", "keys"]
    for column, default in (("locked", False), ("email", None)):
        if not as_json and any(column in row for row in rows):
            rows, columns = [{column: default} | row for row in rows], [*columns, column]
    show(rows, columns, as_json)


@user.command()
@_name_argument
@config_option
def remove(name: str, file: Path | None) -> None:
    """Remove an account, and end its calls and sessions.

    Its folders and recordings stay. A later account of the same name gets none of them.

    \b
    Example:
      termhost user remove ada --config host.toml
    """
    config = open_config(file)
    identity = _with_accounts(config, lambda accounts: accounts.remove(name)).identity
    lines = [f"Removed {name}."]
    try:
        lines += _end_sessions(config, identity)
    finally:
        report(config, "\n".join(lines))


@user.command()
@_name_argument
@config_option
def lock(name: str, file: Path | None) -> None:
    """End an account's calls, and refuse its logins.

    Its sessions, folders, password and keys are kept for `unlock`.

    \b
    Example:
      termhost user lock ada --config host.toml
    """
    config = open_config(file)
    changed = _with_accounts(config, lambda accounts: accounts.set_locked(name, True))
    report(config, f"Locked {name}." if changed else f"{name} was locked already.")


@user.command()
@_name_argument
@config_option
def unlock(name: str, file: Path | None) -> None:
    """Let a locked account log in again.

    \b
    Example:
      termhost user unlock ada --config host.toml
    """
    config = open_config(file)
    changed = _with_accounts(config, lambda accounts: accounts.set_locked(name, False))
    report(config, f"Unlocked {name}." if changed else f"{name} was not locked.")


@user.command()
@_name_argument
@_stdin_option
@config_option
def passwd(name: str, password_stdin: bool, file: Path | None) -> None:
    """Set an account's password.

    \b
    Example:
      termhost user passwd ada --config host.toml
    """
    password = _password(password_stdin)

    async def change(accounts: Accounts) -> None:
        await accounts.set_password_hash(name, await hash_password(password))

    config = open_config(file)
    _with_accounts(config, change)
    report(config, f"Changed the password of {name}.")


@user.command("add-key")
@_name_argument
@click.argument("key_file", type=click.Path(path_type=Path), metavar="FILE.pub")
@config_option
def add_key(name: str, key_file: Path, file: Path | None) -> None:
    """Let the keys in a file log in to an account.

    \b
    Example:
      termhost user add-key ada laptop.pub --config host.toml
    """
    keys = _keys_in(key_file)
    config = open_config(file)
    count = _with_accounts(config, lambda accounts: accounts.add_keys(name, keys))
    had = f" There already: {len(keys) - count}." if count < len(keys) else ""
    report(config, f"Keys added to {name}: {count}.{had}")


@user.command("remove-key")
@_name_argument
@click.argument("key_file", type=click.Path(path_type=Path), metavar="[FILE.pub]", required=False)
@config_option
def remove_key(name: str, key_file: Path | None, file: Path | None) -> None:
    """Take keys from an account: those in a file, or all.

    \b
    Example:
      termhost user remove-key ada laptop.pub --config host.toml
    """
    keys = _keys_in(key_file) if key_file else None
    config = open_config(file)
    count = _with_accounts(config, lambda accounts: accounts.remove_keys(name, keys))
    report(config, f"Keys removed from {name}: {count}.")


def _with_accounts(config: Config, work: Callable[[Accounts], Awaitable[T]]) -> T:
    return with_database(config, lambda database: work(Accounts(database)))


def _end_sessions(config: Config, identity: str) -> list[str]:
    """Workers do this themselves, but none may be running. Returns a line on each that is left."""

    def owned() -> list[Record]:
        return with_database(config, lambda database: Directory(database).owned_by(identity))

    missed = set()
    for record in owned():
        try:
            kill_session(config, record.id, ACCOUNT_REMOVED)
        except TermhostError:
            missed.add(record.id)
    return [
        f"Session {record.id} is out of reach. Nobody can enter it, and its worker will end it."
        for record in (owned() if missed else [])
        if record.id in missed
    ]


def _keys_in(path: Path) -> list[str]:
    # Reading a DSA key draws a deprecation warning, which is meant for programmers.
    warnings.filterwarnings("ignore", module="asyncssh")
    # Only a key's comment can be other than ASCII, and that is not kept.
    return parse_public_keys(read_text(path, errors="replace"), str(path))


def _password(from_stdin: bool) -> str:
    if from_stdin:
        text = decode_text(sys.stdin.buffer.read(MAX_TEXT_BYTES), "standard input")
        return text.partition("\n")[0]
    if not sys.stdin.isatty():
        raise TermhostError("there is no terminal to ask for a password: use --password-stdin")
    return str(click.prompt("Password", hide_input=True, confirmation_prompt=True))
