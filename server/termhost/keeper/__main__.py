"""The keeper's command line. It imports so little that it may be left running as root."""

import argparse
import fcntl
import os
import pwd
import resource
import signal
import socket
import sys
from pathlib import Path

from termhost.keeper.service import Keeper
from termhost.util import unix


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="termhost keeper", description="Start apps for termhost and hold their terminals."
    )
    parser.add_argument("socket", type=Path, help="where to listen: the server's keeper_socket")
    parser.add_argument("--client", metavar="USER", help="the user that the server runs as")
    parser.add_argument(
        "--allow-user",
        metavar="USER",
        action="append",
        default=[],
        help="a user that the client may name in run_as; repeat for more",
    )
    parser.add_argument(
        "--on-demand", action="store_true", help="detach, and exit once nothing is held"
    )
    options = parser.parse_args()
    path = options.socket.parent.resolve() / options.socket.name
    try:
        client = pwd.getpwnam(options.client).pw_uid if options.client else None
        listener = _listen(path, client)
    except KeyError:
        sys.exit(f"termhost keeper: there is no user {options.client}")
    except BlockingIOError:
        sys.exit(f"termhost keeper: another keeper is listening at {options.socket}")
    except OSError as error:
        sys.exit(f"termhost keeper: cannot listen at {options.socket}: {error.strerror}")
    if options.on_demand:
        _detach()
    os.chdir("/")
    # If it was inherited as ignored, the kernel would discard how apps ended.
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    keeper = Keeper(listener, path, client, options.allow_user)
    # An on-demand keeper just dies of these, and the server hands its apps to a new one.
    if not options.on_demand:
        stops = signal.SIGTERM, signal.SIGINT, signal.SIGHUP
        keeper.shut_down_on([each for each in stops if signal.getsignal(each) != signal.SIG_IGN])
    keeper.run(stay=not options.on_demand)


def _listen(path: Path, client: int | None) -> socket.socket:
    # Never closed: the lock is held for as long as the process lives.
    lock = os.open(path.with_suffix(".lock"), os.O_CREAT | os.O_RDWR | os.O_NOFOLLOW, 0o600)
    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    listener = unix.listen(path, socket.SOCK_SEQPACKET)
    if client is not None:
        os.chown(path, client, -1, follow_symlinks=False)
    return listener


def _detach() -> None:
    """Become a daemon. The parent's exit tells the server that the socket is ready."""
    if os.fork():
        os._exit(0)
    os.setsid()
    os.dup2(sys.stdin.fileno(), sys.stderr.fileno())


main()
