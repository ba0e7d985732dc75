"""Starting an app on a PTY, and finding every process that came of it."""

import contextlib
import fcntl
import os
import pwd
import resource
import signal
import termios
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import NoReturn

from termhost.sessions.keeper.protocol import Message

SESSION_VARIABLE = "TERMHOST_SESSION"
_IUTF8 = 0x4000


def start(request: Message, user: pwd.struct_passwd | None) -> tuple[int, int]:
    """Start an app with a new PTY as its controlling terminal. Returns its pid and the PTY."""
    with contextlib.ExitStack() as mine, contextlib.ExitStack() as childs:
        master, slave = os.openpty()
        mine.callback(os.close, master)
        childs.callback(os.close, slave)
        termios.tcsetwinsize(master, request["size"])
        modes = termios.tcgetattr(slave)
        modes[0] |= _IUTF8
        termios.tcsetattr(slave, termios.TCSANOW, modes)

        # exec closes the pipe, so anything read from it is why the child never got that far.
        report, reporter = os.pipe()
        childs.callback(os.close, reporter)
        with open(report, "rb") as failures:  # noqa: PTH123
            pid = os.fork()
            if pid == 0:
                _become_app(request, user, slave, reporter)
            childs.close()
            failure = failures.read()
        if failure:
            os.waitpid(pid, 0)
            raise ChildProcessError(failure.decode(errors="replace"))
        mine.pop_all()
        return pid, master


def _become_app(
    request: Message, user: pwd.struct_passwd | None, slave: int, reporter: int
) -> NoReturn:
    step = "cannot set up the terminal"
    try:
        for number in signal.valid_signals() - {signal.SIGKILL, signal.SIGSTOP}:
            signal.signal(number, signal.SIG_DFL)
        os.setsid()
        fcntl.ioctl(slave, termios.TIOCSCTTY, 0)
        for standard in (0, 1, 2):
            os.dup2(slave, standard)
        if user:
            step = f"cannot run as {user.pw_name}"
            os.fchown(slave, user.pw_uid, -1)
            os.initgroups(user.pw_name, user.pw_gid)
            os.setgid(user.pw_gid)
            os.setuid(user.pw_uid)
        step = f"cannot enter {request['cwd']}"
        if request["make_cwd"]:
            Path(request["cwd"]).mkdir(mode=0o700, parents=True, exist_ok=True)
        os.chdir(request["cwd"])
        for name, value in request["rlimits"].items():
            step = f"cannot set the limit {name}"
            which = getattr(resource, f"RLIMIT_{name.upper()}")
            _, ceiling = resource.getrlimit(which)
            limit = value if ceiling == resource.RLIM_INFINITY else min(value, ceiling)
            resource.setrlimit(which, (limit, limit))
        step = f"cannot run {request['argv'][0]}"
        os.execve(request["argv"][0], request["argv"], request["env"])
    except BaseException as error:
        os.write(reporter, f"{step}: {getattr(error, 'strerror', None) or error}".encode())
    finally:
        os._exit(127)


def members(leaders: Mapping[str, int | None]) -> dict[str, set[int]]:
    """The live processes of each session, given its id and the pid that leads it.

    A process belongs if it is in the leader's process session, carries the id in its environment,
    or descends from one that does. That leaves out only one that set out to hide.
    """
    by_leader = {pid: session for session, pid in leaders.items()}
    owner: dict[int, str] = {}
    children: dict[int, list[int]] = {}
    for pid, parent, process_session in _processes():
        children.setdefault(parent, []).append(pid)
        if session := by_leader.get(process_session) or _marked_session(pid, leaders):
            owner[pid] = session
    found: dict[str, set[int]] = {session: set() for session in leaders}
    pending = list(owner.items())
    while pending:
        pid, session = pending.pop()
        if pid not in found[session]:
            found[session].add(pid)
            pending += ((child, session) for child in children.get(pid, ()))
    return found


def _processes() -> Iterator[tuple[int, int, int]]:
    for folder in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            state, parent, _, session, *_ = (folder / "stat").read_bytes().rsplit(b")")[-1].split()
            if state != b"Z":
                yield int(folder.name), int(parent), int(session)


def _marked_session(pid: int, sessions: Collection[str]) -> str | None:
    try:
        environment = b"\0" + Path(f"/proc/{pid}/environ").read_bytes()
    except OSError:
        return None
    _, _, rest = environment.partition(f"\0{SESSION_VARIABLE}=".encode())
    session = rest.partition(b"\0")[0].decode(errors="replace")
    return session if session in sessions else None


def signal_all(pids: Collection[int], *numbers: signal.Signals) -> None:
    for pid in pids:
        for number in numbers:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.kill(pid, number)
