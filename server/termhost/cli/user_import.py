"""`termhost user import`."""

from pathlib import Path

import click

from termhost.cli.shared import config_option, counted, open_config, report, with_database
from termhost.errors import TermhostError
from termhost.store.accounts import Accounts
from termhost.store.foreign_accounts import READERS


@click.command("import")
@click.argument("source", type=click.Path(path_type=Path), metavar="FILE")
@click.option(
    "--from", "kind", type=click.Choice(list(READERS)), required=True, help="What made FILE."
)
@click.option("--dry-run", is_flag=True, help="Report, and import nothing.")
@click.option("--skip-refused", is_flag=True, help="Import the rest, if some cannot be taken.")
@config_option
def import_users(
    source: Path, kind: str, dry_run: bool, skip_refused: bool, file: Path | None
) -> None:
    """Add all the accounts of another system, or none.

    Passwords, bans, e-mail addresses and the spelling of names come along. Accounts that exist are
    never changed, so it can be run again.

    \b
    Example:
      termhost user import dgamelaunch.db --from dgamelaunch --config host.toml
    """
    # First, since root gives up its rights in opening the configuration.
    batch = READERS[kind](source)
    if not (batch.entries or batch.problems or batch.notes):
        raise TermhostError(f"{source} has no accounts")
    config = open_config(file)
    known = with_database(
        config, lambda database: Accounts(database).take_in(batch, skip_refused, dry_run)
    )
    for line in batch.notes:
        click.echo(f"Note: {line}")
    for line in batch.problems:
        click.echo(f"Cannot take {line}")
    entries, refused = batch.entries.values(), len(batch.problems)
    if refused and not skip_refused:
        raise TermhostError(
            f"nothing was imported: {refused} cannot be taken, and {len(entries)} can. "
            "Correct the file, or add --skip-refused"
        )
    report(
        config,
        f"{'Would import' if dry_run else 'Imported'} {counted(len(entries), 'account')}, "
        f"{sum(entry.locked for entry in entries)} of them locked."
        + (f" Imported before: {known}." if known else "")
        + (f" Refused: {refused}." if refused else ""),
    )
