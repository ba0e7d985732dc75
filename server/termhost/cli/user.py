"""`termhost user`."""

import sys
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import TypeVar

import click

from termhost import names
from termhost.cli.kill import kill_session
from termhost.cli.shared import config_option, json_option, open_config, show, with_database
from termhost.errors import TermhostError
from termhost.store.accounts import Accounts
from termhost.store.directory import Directory
from termhost.store.public_keys import parse_public_keys
from termhost.util.files import MAX_TEXT_BYTES, decode_text, read_text

T = TypeVar("T")

_name_argument = click.argument("name", type=names.account_name)
_stdin_option = click.option(
    "--password-stdin", is_flag=True, help="Read the password from standard input."
)


@click.group()
def user() -> None:
    """Manage accounts, whether or not the server is running.

    \b
    Examples:
      termhost user add ada                  asks for a password
      termhost user add bob --key bob.pub
      termhost user passwd ada --password-stdin < secret.txt
    """


@user.command()
@_name_argument
@click.option(
    "--key",
    "key_files",
    multiple=True,
    type=Path,
    metavar="FILE.pub",
    help="SSH public keys; repeat for more files.",
)
@_stdin_option
@config_option
def add(name: str, key_files: tuple[Path, ...], password_stdin: bool, file: Path | None) -> None:
    """Add an account. With neither option, it asks for a password.

    \b
    Example:
      termhost user add ada --key ada.pub --config host.toml
    """
    keys = [key for path in key_files for key in _keys_in(path)]
    password = _password(password_stdin) if password_stdin or not keys else None
    _with_accounts(file, lambda accounts: accounts.add(name, password, keys))
    click.echo(f"Added {name}.")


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
        {"name": name, "password": password_hash is not None, "keys": len(keys)}
        for name, password_hash, keys, _ in _with_accounts(file, Accounts.all)
    ]
    show(rows, ("name", "password", "keys"), as_json)


@user.command()
@_name_argument
@config_option
def remove(name: str, file: Path | None) -> None:
    """Remove an account, and end its sessions lest a later owner of the name inherit them.

    \b
    Example:
      termhost user remove ada --config host.toml
    """
    config = open_config(file)
    with_database(config, lambda database: Accounts(database).remove(name))
    for record in with_database(config, lambda database: Directory(database).owned_by(name)):
        kill_session(config, record.id, "its account was removed")
    click.echo(f"Removed {name}.")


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
    _with_accounts(file, lambda accounts: accounts.set_password(name, password))
    click.echo(f"Changed the password of {name}.")


@user.command("add-key")
@_name_argument
@click.argument("key_file", type=Path, metavar="FILE.pub")
@config_option
def add_key(name: str, key_file: Path, file: Path | None) -> None:
    """Let the keys in a file log in to an account.

    \b
    Example:
      termhost user add-key ada laptop.pub --config host.toml
    """
    keys = _keys_in(key_file)
    _with_accounts(file, lambda accounts: accounts.add_keys(name, keys))
    click.echo(f"Keys added to {name}: {len(keys)}.")


@user.command("remove-key")
@_name_argument
@click.argument("key_file", type=Path, metavar="[FILE.pub]", required=False)
@config_option
def remove_key(name: str, key_file: Path | None, file: Path | None) -> None:
    """Take the keys in a file, or with no file all keys, from an account.

    \b
    Example:
      termhost user remove-key ada laptop.pub --config host.toml
    """
    keys = _keys_in(key_file) if key_file else None
    count = _with_accounts(file, lambda accounts: accounts.remove_keys(name, keys))
    click.echo(f"Keys removed from {name}: {count}.")


def _with_accounts(file: Path | None, work: Callable[[Accounts], Awaitable[T]]) -> T:
    return with_database(open_config(file), lambda database: work(Accounts(database)))


def _keys_in(path: Path) -> list[str]:
    # Only a key's comment can be other than ASCII, and that is not kept.
    return parse_public_keys(read_text(path, errors="replace"), str(path))


def _password(from_stdin: bool) -> str:
    if from_stdin:
        text = decode_text(sys.stdin.buffer.read(MAX_TEXT_BYTES), "standard input")
        return text.partition("\n")[0]
    if not sys.stdin.isatty():
        raise TermhostError("there is no terminal to ask for a password: use --password-stdin")
    return str(click.prompt("Password", hide_input=True, confirmation_prompt=True))
