"""How an app is to be started: its program, environment, user, limits and sandbox."""

import os
import pwd
import re
import shutil
from dataclasses import dataclass
from pathlib import Path

from curterm import Size
from termhost import names
from termhost.apps import sandbox
from termhost.config import USER_PLACEHOLDER, App, Settings
from termhost.errors import TermhostError
from termhost.keeper.processes import SESSION_VARIABLE

APP_TERM = "xterm-256color"
DEFAULT_RLIMITS = {"core": 0, "nofile": 1024}


# These describe the terminal that the owner typed `serve` in, which the app is not on.
_OF_THE_TERMINAL = re.compile(
    r"TERM|TERMCAP|COLORTERM|COLORFGBG|COLUMNS|LINES|STY|WINDOW|WINDOWID|(SSH|GPG)_TTY|VTE_VERSION"
    r"|LC_TERMINAL.*|(TERM|TMUX|ZELLIJ|KITTY|WEZTERM|ITERM|KONSOLE|GHOSTTY|ALACRITTY|WT)(_.*)?"
)
_SETS_THE_CHARSET = ("LANG", "LC_ALL", "LC_CTYPE")


@dataclass(frozen=True)
class Origin:
    """The call that starts a session. No field is text of the caller's own choosing."""

    term: str = ""
    """The name of a terminfo entry that exists."""
    address: str = ""
    protocol: str = ""


@dataclass(frozen=True)
class Launch:
    """The fields of the keeper's `spawn` request."""

    argv: list[str]
    env: dict[str, str]
    cwd: str
    make_cwd: bool
    user: str | None
    rlimits: dict[str, int]


def plan_launch(
    settings: Settings, name: str, owner: str, session_id: str, size: Size, origin: Origin
) -> Launch:
    """What goes in of the caller's has been checked, and none of it goes into `command`."""
    app = settings.config.apps[name]
    login, home = system_account(app)
    template = str(app.cwd or (home if Path(home).is_dir() and not app.sandbox else "/"))
    cwd = template.replace(USER_PLACEHOLDER, owner)
    own_folder = app.users_folder is not None
    env = {
        "TERM": APP_TERM,
        "LANG": "C.UTF-8",
        "PATH": _search_path(app),
        "HOME": cwd if own_folder or app.sandbox else home,
        "USER": login,
        "LOGNAME": login,
        **(_owners_environment() if settings.is_for_owner_only else {}),
        **{key: value.replace(USER_PLACEHOLDER, owner) for key, value in app.env.items()},
        "TERMHOST_USER": names.name_of(owner),
        "TERMHOST_APP": name,
        SESSION_VARIABLE: session_id,
        "TERMHOST_CALLER_TERM": origin.term,
        "TERMHOST_CALLER_SIZE": f"{size.columns}x{size.lines}",
        "TERMHOST_CALLER_ADDRESS": origin.address,
        "TERMHOST_CALLER_PROTOCOL": origin.protocol,
    }
    argv = [find_program(app), *app.command[1:]]
    if app.sandbox:
        argv = sandbox.wrap(argv, app, cwd, settings)
    rlimits = DEFAULT_RLIMITS | {str(name): value for name, value in app.rlimits.items()}
    return Launch(argv, env, cwd, own_folder, app.run_as, rlimits)


def _owners_environment() -> dict[str, str]:
    """Less any locale in which the app would not write UTF-8."""
    return {
        key: value
        for key, value in os.environ.items()
        if not _OF_THE_TERMINAL.fullmatch(key)
        and (key not in _SETS_THE_CHARSET or re.search(r"(?i)utf-?8", value))
    }


def find_program(app: App) -> str:
    program = shutil.which(app.command[0], path=_search_path(app))
    if program is None:
        found = "/" in app.command[0] and Path(app.command[0]).exists()
        problem = "is not executable" if found else "was not found"
        raise TermhostError(f"the program {app.command[0]!r} {problem}")
    return str(Path(program).absolute())


def _search_path(app: App) -> str:
    return app.env.get("PATH") or os.environ.get("PATH", os.defpath)


def system_account(app: App) -> tuple[str, str]:
    """The name and home of the Unix user that `app` runs as."""
    try:
        account = pwd.getpwnam(app.run_as) if app.run_as else pwd.getpwuid(os.geteuid())
    except KeyError:
        if app.run_as:
            raise TermhostError(f"run_as names {app.run_as!r}, who is not a user here") from None
        # Containers often run under a uid that has no name.
        return str(os.geteuid()), "/"
    return account.pw_name, account.pw_dir if app.run_as else os.environ.get("HOME", account.pw_dir)
