"""Looking at the world from inside a hosted shell."""

import itertools

_numbers = itertools.count()


def shell_in(host, user, app):
    return host.ssh(user, app, size=(50, 300)).expect("ready>")


def ask(shell, command):
    """What `command` prints, as one line."""
    number = next(_numbers)
    shell.type(f"echo {number}= $({{ {command}; }} 2>&1) ={number}\r")
    return shell.find(rf"(?m)^(?:ready> )?{number}= (.*?) ?={number}$")[1]
