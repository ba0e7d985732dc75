"""The options that choose an installation. They may stand before or after a subcommand."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click
from click.core import ParameterSource

F = TypeVar("F", bound=Callable[..., Any])

CONFIG_VARIABLE = "TERMHOST_CONFIG"


def config_option(command: F) -> F:
    """`--config`, which the command gets as `file`, and `--state-dir`."""
    return _add_options(command, expose_file=True)


def group_options(group: F) -> F:
    """The same options for a group, which leaves them to its commands."""
    return _add_options(group, expose_file=False)


def typed(option: str) -> Path | None:
    """What the command line, at any level, gave for `option`."""
    context = click.get_current_context(silent=True)
    return context.meta.get(option) if context else None


def _add_options(command: F, expose_file: bool) -> F:
    state_dir = click.option(
        "--state-dir",
        type=click.Path(file_okay=False),
        metavar="DIR",
        is_eager=True,
        expose_value=False,
        callback=_remember,
        help="The state folder of a server that has no --config.",
    )
    config = click.option(
        "--config",
        "file",
        type=click.Path(path_type=Path),
        envvar=CONFIG_VARIABLE,
        metavar="FILE",
        expose_value=expose_file,
        callback=_choose_file,
        help=f"The configuration; also from ${CONFIG_VARIABLE}.",
    )
    return config(state_dir(command))


def _remember(context: click.Context, option: click.Parameter, path: Path | str | None) -> None:
    if path == "":
        raise click.BadParameter("it is empty; is a shell variable unset?")
    if path and context.get_parameter_source(option.name or "") is ParameterSource.COMMANDLINE:
        context.meta[option.opts[0]] = Path(path)


def _choose_file(context: click.Context, option: click.Parameter, file: Path | None) -> Path | None:
    """What is typed wins over the environment."""
    _remember(context, option, file)
    if typed("--state-dir") and typed("--config"):
        raise click.UsageError("give --config or --state-dir, not both: the file has a state_dir")
    return None if typed("--state-dir") else typed("--config") or file
