"""Starting an app on a PTY."""

import contextlib
import errno
import fcntl
import os
import pwd
import resource
import select
import signal
import struct
import termios
from pathlib import Path
from typing import NoReturn

from termhost.keeper.process_tree import mark_this_process
from termhost.keeper.protocol import Message
from termhost.keeper.tty_modes import apply_tty_modes

SESSION_VARIABLE = "TERMHOST_SESSION"
START_SECONDS = 3
_IUTF8, _TIOCGSID = 0x4000, 0x5429
_SHORTAGES = {
    errno.ENOSPC: "the system has no PTY left (see kernel.pty.max)",
    errno.EAGAIN: "the system allows no more processes",
    errno.EMFILE: "the keeper has too many files open",
}


def session_leader(pty: int) -> int:
    """The process whose controlling terminal `pty` is, or 0."""
    try:
        leader: int = struct.unpack("i", fcntl.ioctl(pty, _TIOCGSID, bytes(4)))[0]
    except OSError:
        return 0
    return leader


def start(request: Message, user: pwd.struct_passwd | None, mark: int) -> tuple[int, int]:
    """Start an app with a new PTY as its controlling terminal. Returns its pid and the PTY."""
    try:
        return _start(request, user, mark)
    except OSError as error:
        if error.errno in _SHORTAGES:
            raise ChildProcessError(_SHORTAGES[error.errno]) from None
        raise


def _start(request: Message, user: pwd.struct_passwd | None, mark: int) -> tuple[int, int]:
    with contextlib.ExitStack() as mine, contextlib.ExitStack() as childs:
        master, slave = os.openpty()
        mine.callback(os.close, master)
        childs.callback(os.close, slave)
        termios.tcsetwinsize(master, request["size"])
        modes = termios.tcgetattr(slave)
        modes[0] |= _IUTF8
        apply_tty_modes(modes, request.get("tty_modes", {}))
        termios.tcsetattr(slave, termios.TCSANOW, modes)

        # exec closes the pipe, so anything read from it is why the child never got that far.
        report, reporter = os.pipe()
        childs.callback(os.close, reporter)
        with open(report, "rb") as failures:  # noqa: PTH123
            pid = os.fork()
            if pid == 0:
                _become_app(request, user, mark, slave, reporter)
            childs.close()
            poller = select.poll()
            poller.register(failures, select.POLLIN)
            if not poller.poll(START_SECONDS * 1000):
                # Not reaped: on a file system that hangs, even SIGKILL may have to wait.
                os.kill(pid, signal.SIGKILL)
                raise ChildProcessError(f"it did not start within {START_SECONDS} s")
            failure = failures.read1()
        if failure:
            os.waitpid(pid, 0)
            raise ChildProcessError(failure.decode(errors="replace"))
        mine.pop_all()
        return pid, master


def _become_app(
    request: Message, user: pwd.struct_passwd | None, mark: int, slave: int, reporter: int
) -> NoReturn:
    step = "cannot set up the terminal"
    try:
        for number in signal.valid_signals() - {signal.SIGKILL, signal.SIGSTOP}:
            signal.signal(number, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_SETMASK, ())
        mark_this_process(mark)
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
