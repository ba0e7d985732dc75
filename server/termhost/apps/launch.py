"""How an app is to be started: its program, environment, user, limits and sandbox."""

import os
import pwd
import re
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

from curterm import Size
from termhost import names
from termhost.apps import door, sandbox
from termhost.apps.files import AppFiles
from termhost.config import NODE_PLACEHOLDER, USER_PLACEHOLDER, App, Settings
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
    tty_modes: tuple[tuple[str, int], ...] = ()


@dataclass(frozen=True)
class Launch:
    """The fields of the keeper's `spawn` request."""

    argv: list[str]
    env: dict[str, str]
    cwd: str
    make_cwd: bool
    user: str | None
    rlimits: dict[str, int]

    def with_env(self, **more: str) -> "Launch":
        return replace(self, env=self.env | more)


class Run(Protocol):
    """One run of an app, as its session describes it."""

    id: str
    owner: str
    app: str
    encoding: str
    node_number: int
    ttyrec: str


def filled(template: str | Path, run: Run) -> str:
    """`template` with its placeholders replaced. Neither can bring in a slash or a leading dash."""
    text = str(template).replace(USER_PLACEHOLDER, run.owner)
    return text.replace(NODE_PLACEHOLDER, str(run.node_number))


def plan_launch(settings: Settings, run: Run, size: Size, origin: Origin) -> Launch:
    """What goes in of the caller's has been checked, and none of it goes into `command`."""
    if (app := settings.config.apps.get(run.app)) is None:
        raise TermhostError("it is no longer offered")
    drop_file = door.drop_path(app, run.app)
    args = (filled(door.with_drop_file(word, drop_file), run) for word in app.args)
    argv = [find_program(app), *app.command[1:], *args]
    programs = argv[:1]
    if app.before:
        before = _hook(app, app.before, run)
        programs.append(before[0])
        argv = [*_in_turn(len(before)), *before, *argv]
    info = door.DropInfo(run.owner, names.spelling_of(run.owner), run.node_number, size.lines)
    argv = [*door.prelude(app, filled(drop_file, run), info), *argv]
    return _plan(settings, run, size, origin, argv, programs)


def plan_after(
    settings: Settings, run: Run, size: Size, origin: Origin, recording: str
) -> Launch | None:
    """All but TERMHOST_STATUS."""
    app = settings.config.apps[run.app]
    if not app.after:
        return None
    argv = _hook(app, app.after, run)
    ttyrec_dir = [Path(run.ttyrec).parent] if run.ttyrec else []
    launch = _plan(settings, run, size, origin, argv, argv[:1], ttyrec_dir)
    return launch.with_env(TERMHOST_RECORDING=recording)


def _hook(app: App, words: list[str], run: Run) -> list[str]:
    return [find_program(app, words[0]), *(filled(word, run) for word in words[1:])]


def _in_turn(count: int) -> list[str]:
    """Runs its first `count` arguments, and if they succeed becomes the rest. It parses none."""
    first = " ".join(f'"${{{number}}}"' for number in range(1, count + 1))
    return ["/bin/sh", "-c", f'{first} && shift {count} && exec "$@"', "before"]


def _plan(
    settings: Settings,
    run: Run,
    size: Size,
    origin: Origin,
    argv: list[str],
    programs: list[str],
    shared: Sequence[Path] = (),
) -> Launch:
    app = settings.config.apps[run.app]
    login, home = system_account(app)
    template = str(app.cwd or (home if Path(home).is_dir() and not app.sandbox else "/"))
    cwd = template.replace(USER_PLACEHOLDER, run.owner)
    own_folder = app.users_folder is not None
    mail = AppFiles(settings, run.app, run.owner).path(app.mail_file) if app.mail_file else None
    env = {
        "TERM": APP_TERM,
        "LANG": "C.UTF-8",
        "PATH": _search_path(app),
        "HOME": cwd if own_folder or app.sandbox else home,
        "USER": login,
        "LOGNAME": login,
        **(_owners_environment() if settings.is_for_owner_only else {}),
        **{key: filled(value, run) for key, value in door.environment(app, run.app).items()},
        **({"MAIL": str(mail), "SIMPLEMAIL": "1"} if mail else {}),
        **{key: filled(value, run) for key, value in app.env.items()},
        "TERMHOST_USER": names.spelling_of(run.owner),
        "TERMHOST_APP": run.app,
        SESSION_VARIABLE: run.id,
        "TERMHOST_NODE": str(run.node_number),
        "TERMHOST_ENCODING": run.encoding,
        "TERMHOST_CALLER_TERM": origin.term,
        "TERMHOST_CALLER_SIZE": f"{size.columns}x{size.lines}",
        "TERMHOST_CALLER_ADDRESS": origin.address,
        "TERMHOST_CALLER_PROTOCOL": origin.protocol,
    }
    if app.sandbox:
        argv = sandbox.wrap(argv, app, cwd, settings, programs, [*shared, *filter(None, [mail])])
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


def find_program(app: App, name: str = "") -> str:
    """The app's own, or the one called `name` on its path."""
    name = name or app.command[0]
    program = shutil.which(name, path=_search_path(app))
    if program is None:
        found = "/" in name and Path(name).exists()
        problem = "is not executable" if found else "was not found"
        raise TermhostError(f"the program {name!r} {problem}")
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
