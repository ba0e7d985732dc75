"""What an operator does to a running host, without the cost of a process for each command."""

import signal

from click.testing import CliRunner

from termhost.cli import main


def user_command(host, *words, input=None):
    """What `termhost user WORDS` printed."""
    words = ["user", *map(str, words), "--config", str(host.config_file)]
    result = CliRunner().invoke(main, words, input=input, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def reload(host, **changes):
    """Returns once every worker has the changed configuration."""
    reloads = len(host.events("reloaded"))
    host.configure(**changes)
    host.process.send_signal(signal.SIGHUP)
    host.await_event("reloaded", reloads + 1)
