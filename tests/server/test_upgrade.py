"""This server takes over from the released one, whose keeper goes on running."""

import signal
from pathlib import Path

from tests.support.hosts import PASSWORD, SHELL
from tests.support.released import KEEPER_MODULE, released
from tests.support.shells import ask, shell_in
from tests.support.waiting import is_running, until


def arguments_of(pid):
    return Path(f"/proc/{pid}/cmdline").read_text().split("\0")


def test_a_live_session_of_the_release_is_taken_over(make_host):
    host = make_host(apps={"sh": SHELL, "other": SHELL})
    with released():
        host.run("user", "add", "ada", "--key", host.key.with_suffix(".pub"))
        host.run("user", "add", "bob", "--password-stdin", input=PASSWORD)
        host.start()
    keeper = host.keeper_pid()
    assert KEEPER_MODULE in arguments_of(keeper), "only the released server starts this keeper"
    before = shell_in(host, "ada", "sh")
    app = ask(before, "echo $$")
    before.type("word=kept; printf '\\033[1;31m%s\\033[m\\n' RED$word\r")
    before.expect("REDkept\nready>")
    screen = before.screen.window().rows

    host.restart(signal.SIGKILL)
    before.until_closed()
    assert b"termhost-released-" not in Path(f"/proc/{host.process.pid}/environ").read_bytes()
    after = shell_in(host, "ada", "sh")
    after.until(lambda: after.screen.window().rows == screen, "the screen as it was")
    assert ask(after, "echo $$ $word") == f"{app} kept"

    newcomer = host.telnet(size=(50, 300)).log_in("bob", PASSWORD).expect("other")
    newcomer.hang_up()
    other = shell_in(host, "ada", "other")
    assert ask(other, "echo $PPID") == str(keeper)
    after.type("exit 7\r")
    assert after.exit_status() == 7
    until(lambda: not is_running(app), "the app to end")
    assert host.keeper_pid() == keeper
    assert not host.events("keeper-lost")
