"""A dgamelaunch server's player comes back to their game, on config/nethack.toml."""

import os
import re
import shutil
import tomllib

from tests.support.callers import Program
from tests.support.deployed import ROOT, require_sandbox
from tests.support.dgamelaunch import crypt, database
from tests.support.hosts import PASSWORD
from tests.support.programs import require
from tests.support.waiting import until

NETHACK = "/usr/lib/games/nethack"


def pressing(caller, keys, pattern):
    """Press `keys`, each time that the screen has settled, until it has `pattern`."""

    def is_there():
        while caller.read(0.05):
            pass
        return re.search(pattern, caller.text) or caller.type(keys)

    return caller.until(is_there, pattern)


def save_a_game(playground, name):
    """In explore mode, so that no monster can end the test. Returns a line of the inventory."""
    (playground / "save").mkdir(parents=True)
    for file in ("perm", "record", "logfile", "xlogfile"):
        (playground / file).touch()
    (playground / "nhdat").symlink_to(f"{NETHACK}/nhdat")
    command = [
        f"{NETHACK}/nethack-console",
        "-d",
        playground,
        "-X",
        "-u",
        f"{name}-Val-Hum-Fem-Neu",
    ]
    game = Program(command, env={"HOME": str(playground)})
    try:
        game.expect("--More--")
        pressing(game, "\x1bi", r"\(end\)")
        carried = game.find(r"a - an? \S+ \S+ \S+")[0]
        game.type("\x1bSy")
        until(lambda: (game.read(0.05) and game.type("\r")) or game.closed)
    finally:
        game.hang_up()
    return carried


def test_an_old_player_restores_a_save_gets_mail_and_is_followed_by_ttyplay(make_host, tmp_path):
    require("nethack-console", "nethack-console")
    require("nano", "nano")
    require_sandbox()
    config = tomllib.loads((ROOT / "config" / "nethack.toml").read_text())
    for listener in config["listen"]:
        del listener["address"]
    host = make_host(**config).add_user("bob")
    carried = save_a_game(tmp_path / "old", "4Leaf")
    shutil.copytree(tmp_path / "old" / "save", host.folder / "players" / "4Leaf" / "save")
    source = database(tmp_path / "dgl.db", ("4Leaf", "4@example.org", crypt("clover", "cl"), 0))
    host.run("user", "import", source, "--from", "dgamelaunch")
    host.start()

    player = host.ssh("nethack", key=None).log_in("4leaf", "clover")
    player.expect("Welcome, 4Leaf").type("2")
    player.expect("GNU nano", "OPTIONS=").type("\x18")
    pressing(player, "\r" * ("for the lobby" in player.text), "Welcome, 4Leaf|for the lobby")
    player.type("\r" * ("for the lobby" in player.text))
    player.expect("Welcome, 4Leaf").type("1")
    player.expect("Restoring save file")
    pressing(player, "\x1bi", re.escape(carried))

    [ttyrec] = (host.folder / "ttyrec" / "4Leaf").iterdir()
    follower = host.keep(Program([require("ttyplay", "ttyrec"), "-n", ttyrec]))
    follower.until(lambda: carried.encode() in follower.received)

    watcher = host.ssh("nethack", key=None).log_in("bob", PASSWORD)
    watcher.expect("w) watch").type("w")
    watcher.expect("Watch a session", "4Leaf").type("1")
    watcher.expect(carried).type("mElbereth\r")
    watcher.expect("Your mail is delivered.")
    mail = host.folder / "players" / "4Leaf" / "mail"
    assert mail.read_text() == "bob:Elbereth\n"
    # NetHack looks every 50 turns, for a later second than it saw before.
    os.utime(mail, (mail.stat().st_mtime + 2,) * 2)
    player.type("\x1b")
    player.until(
        lambda: (
            re.search(rb"mail for you|Hark!", ttyrec.read_bytes())
            or player.type("\r" if "--More--" in player.text or "Die?" in player.text else "9s")
        )
    )
