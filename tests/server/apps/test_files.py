"""Live ttyrecs, mail and `wall`, and what an app may have left where their files go."""

import asyncio
import fcntl
import os
import signal

import pytest

from termhost.apps import mail
from termhost.apps.files import AppFiles
from termhost.config import Settings
from termhost.config.file import validate_config
from termhost.errors import TermhostError
from termhost.recordings.formats import read_recording, ttyrec_frame
from termhost.sessions.storage.folder import Description
from tests.support.apps import script
from tests.support.waiting import until


@pytest.fixture
def settings(tmp_path):
    table = {"apps": {"game": script("", mail_file="{user}/box/mail")}}
    return Settings(config=validate_config(table, tmp_path, ""), file=tmp_path / "host.toml")


def deliver(settings, *letters):
    async def send():
        box = mail.Mailbox(settings, Description(id="0" * 10, owner="ada", app="game", started=0))
        for letter in letters:
            await box.deliver(*letter)

    asyncio.run(send())


def test_mail_is_one_short_line_of_text_and_is_rationed(settings, tmp_path):
    letters = [("Bob", "é\x1b[2J\nsysop:¢\x9b"), ("n" * 32, "x" * 80), ("Bob", "2"), ("Bob", "3")]
    with pytest.raises(TermhostError, match="too much mail"):
        deliver(settings, *letters, ("Bob", "4"))
    expected = f"Bob:e[2Jsysop:c\n{'n' * 32}:{'x' * 66}\nBob:2\nBob:3\n"
    assert (tmp_path / "ada/box/mail").read_text() == expected


TRAPS = {
    "link": lambda path, victim: path.symlink_to(victim),
    "dangling link": lambda path, victim: path.symlink_to(victim.with_name("new")),
    "hard link": lambda path, victim: path.hardlink_to(victim),
    "linked folder": lambda path, victim: (
        path.parent.rmdir() or path.parent.symlink_to(victim.parent)
    ),
    "fifo": lambda path, victim: os.mkfifo(path),
    "folder": lambda path, victim: path.mkdir(),
}


@pytest.mark.parametrize("trap", TRAPS)
def test_nothing_but_a_plain_file_is_written_or_read(settings, tmp_path, trap):
    path, victim = tmp_path / "ada/box/mail", tmp_path / "private/mail"
    for each in (path, victim):
        each.parent.mkdir(parents=True)
    victim.write_text("secret")
    TRAPS[trap](path, victim)
    with pytest.raises(TermhostError, match="could not be delivered"):
        deliver(settings, ("bob", "hello"))
    with pytest.raises(TermhostError, match=r"symbolic link|not a plain file"):
        AppFiles(settings, "game", "ada").open(path, os.O_RDONLY)
    assert [each.read_text() for each in victim.parent.iterdir()] == ["secret"]


def output_in(path):
    with path.open("rb") as file:
        return b"".join(chunk.output for chunk in read_recording(file).chunks)


def test_a_watched_game_has_mail_notices_and_a_ttyrec_that_outlasts_a_kill(serve):
    game = script(
        'stty -echo; echo "$SIMPLEMAIL"; while read x; do cat "$MAIL"; done',
        watch=True,
        mail_file="mail/{user}",
        ttyrec_dir="ttyrec/{user}",
    )
    host = serve(workers=2, apps={"game": game})
    ada = host.ssh().expect("This session is recorded")
    bob = host.ssh("bob", "watch", "ada").expect("m sends mail")
    with (host.folder / "mail/ada").open("a") as held:
        fcntl.lockf(held, fcntl.LOCK_EX)
        bob.type("mlost\r")
        bob.expect("could not be delivered")
    bob.type("m")
    bob.expect("Mail:").type("quaff the potion, and then quit while you are ahead\rq")
    bob.expect("Your mail is delivered.")

    lobby = host.ssh("bob", "lobby").expect("Welcome")
    notice = "Going down " + "very " * 15 + "soon.\x1b[2J"
    assert "Callers told: 3." in host.run("wall", notice).stdout
    for caller in (ada, bob, lobby):
        caller.expect("From the operator: Going down", "soon.[2J")

    ada.type("\r")
    letter = b"bob:quaff the potion, and then quit while you are ahead\r\n"
    [path] = (host.folder / "ttyrec/ada").iterdir()
    until(lambda: output_in(path) == b"1\r\n" + letter)
    host.stop(signal.SIGKILL)
    # As if the kill had come between the journal and the ttyrec.
    if any(letter in each.read_bytes() for each in host.state.glob("sessions/*/journal.*")):
        os.truncate(path, path.stat().st_size - len(ttyrec_frame(0, letter)))
    host.start()
    host.ssh().expect("bob:quaff").type("\r")
    until(lambda: output_in(path) == b"1\r\n" + letter * 2)
    assert path.stat().st_mode & 0o777 == 0o644
