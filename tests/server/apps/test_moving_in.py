"""A dgamelaunch server's player comes back to their game, on config/nethack.toml."""

import os
import shutil
import tomllib

from tests.support.callers import Program
from tests.support.deployed import ROOT, require_sandbox
from tests.support.dgamelaunch import crypt, database
from tests.support.hosts import PASSWORD
from tests.support.programs import require

NETHACK = "/usr/lib/games/nethack"


def pressing(caller, keys, condition):
    """Press `keys` whenever the screen has settled. Space answers every --More-- and question."""

    def is_met():
        while caller.read(0.05):
            pass
        return condition() or caller.type(keys)

    return caller.until(is_met)


def save_a_game(playground, name):
    """In explore mode, so that no monster ends the test. Returns part of the status line."""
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
        abilities = game.find(r"St:\S+ Dx:.* Ch:\d+ ")[0]
        game.type(" " * 8 + "Sy")
        pressing(game, " ", lambda: game.closed)
    finally:
        game.hang_up()
    return abilities


def test_an_old_player_restores_a_save_gets_mail_and_is_followed_by_ttyplay(make_host, tmp_path):
    require("nethack-console", "nethack-console")
    require("nano", "nano")
    require_sandbox()
    config = tomllib.loads((ROOT / "config" / "nethack.toml").read_text())
    for listener in config["listen"]:
        del listener["address"]
    host = make_host(**config).add_user("bob")
    abilities = save_a_game(tmp_path / "old", "4Leaf")
    shutil.copytree(tmp_path / "old" / "save", host.folder / "players" / "4Leaf" / "save")
    source = database(tmp_path / "dgl.db", ("4Leaf", "4@example.org", crypt("clover", "cl"), 0))
    host.run("user", "import", source, "--from", "dgamelaunch")
    host.start()

    player = host.ssh("nethack", key=None).log_in("4leaf", "clover")
    player.expect("Welcome, 4Leaf").type("2")
    player.expect("GNU nano", "OPTIONS=").type("\x18")
    if player.find("Welcome, 4Leaf|for the lobby")[0] == "for the lobby":
        player.type("\r")
    player.expect("Welcome, 4Leaf").type("1")
    player.expect("Restoring save file")
    pressing(player, " ", lambda: "welcome back" in player.text)
    player.expect(abilities)

    [ttyrec] = (host.folder / "ttyrec" / "4Leaf").iterdir()
    follower = host.keep(Program([require("ttyplay", "ttyrec"), "-n", ttyrec]))
    follower.until(lambda: b"welcome back" in follower.received)

    watcher = host.ssh("nethack", key=None).log_in("bob", PASSWORD)
    watcher.expect("w) watch").type("w")
    watcher.expect("Watch a session", "4Leaf").type("1")
    watcher.expect(abilities).type("mElbereth\r")
    watcher.expect("Your mail is delivered.")
    mail = host.folder / "players" / "4Leaf" / "mail"
    assert mail.read_text() == "bob:Elbereth\n"

    def is_announced():
        # NetHack looks every 50 turns for a later second, and its daemon may find no way to come.
        os.utime(mail, (mail.stat().st_mtime + 1,) * 2)
        return b"I have some mail for you" in ttyrec.read_bytes()

    pressing(player, "  25s", is_announced)
