"""How an app is to be started: its program, environment, user, limits and sandbox."""

import os
import pwd
import shutil
from dataclasses import dataclass
from pathlib import Path

from termhost.apps import sandbox
from termhost.config import USER_PLACEHOLDER, App, Settings
from termhost.errors import TermhostError
from termhost.keeper.processes import SESSION_VARIABLE

APP_TERM = "xterm-256color"
DEFAULT_RLIMITS = {"core": 0, "nofile": 1024}


@dataclass(frozen=True)
class Launch:
    """The fields of the keeper's `spawn` request."""

    argv: list[str]
    env: dict[str, str]
    cwd: str
    make_cwd: bool
    user: str | None
    rlimits: dict[str, int]


def plan_launch(settings: Settings, name: str, user: str, session_id: str) -> Launch:
    """Nothing of the caller's goes in but `user`, a checked name, and that not into `command`."""
    app = settings.config.apps[name]
    login, home = system_account(app)
    template = str(app.cwd or (home if Path(home).is_dir() and not app.sandbox else "/"))
    cwd = template.replace(USER_PLACEHOLDER, user)
    own_folder = app.users_folder is not None
    env = {
        "TERM": APP_TERM,
        "LANG": "C.UTF-8",
        "PATH": _search_path(app),
        "HOME": cwd if own_folder or app.sandbox else home,
        "USER": login,
        "LOGNAME": login,
        **{key: value.replace(USER_PLACEHOLDER, user) for key, value in app.env.items()},
        "TERMHOST_USER": user,
        "TERMHOST_APP": name,
        SESSION_VARIABLE: session_id,
    }
    argv = [find_program(app), *app.command[1:]]
    if app.sandbox:
        argv = sandbox.wrap(argv, app, cwd, settings)
    rlimits = DEFAULT_RLIMITS | {str(name): value for name, value in app.rlimits.items()}
    return Launch(argv, env, cwd, own_folder, app.run_as, rlimits)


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
