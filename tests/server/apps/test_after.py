"""`after` runs once for each session, however that ends, and the next session waits for it."""

import gzip

from tests.support.apps import script
from tests.support.deployed import require_sandbox
from tests.support.released import released
from tests.support.waiting import until

REPORT = ["sh", "-c", 'sleep 0.3; echo "$0 $TERMHOST_STATUS $(cat saved)" >> log', "{user}"]
GAME = """trap 'sleep 0.3; echo saved > saved; exit' HUP
: > saved; echo "seen $(cat log 2>/dev/null | wc -l)"; read status; exit $status"""


def test_after_learns_how_it_ended_under_the_released_keeper_and_across_restarts(make_host):
    host = make_host()
    with released():
        host.start()
        host.run("user", "add", "ada", "--key", host.key.with_suffix(".pub"))
        host.ssh().expect("ready>")
        keeper = host.keeper_pid()
        host.stop()
    apps = {
        "game": script(GAME, cwd="{user}", after=REPORT),
        "broken": script("true", after=["sh", "-c", "echo no good; exit 2"]),
    }
    host.configure(apps=apps, workers=2, limits={"grace_seconds": 5})
    host.start()
    log = host.folder / "ada" / "log"

    first = host.ssh("ada", "game").expect("seen 0")
    first.type("3\r")
    assert first.exit_status() == 3
    host.ssh("ada", "game").expect("seen 1")
    host.restart()
    host.run("kill", host.await_event("session-start", 2, app="game")["session"])
    host.ssh("ada", "game").expect("seen 2")
    host.stop()
    host.run("kill", host.await_event("session-start", 3, app="game")["session"])
    host.start()
    until(lambda: log.read_text() == "ada 3 \nada 129 saved\nada  saved\n")

    host.ssh("ada", "broken").until_closed()
    host.await_event("after-failed", cause="it exited with status 2: no good")
    until(lambda: not any((host.state / "cleanup").iterdir()))
    assert (host.keeper_pid(), host.events("session-not-recovered")) == (keeper, [])


def test_a_sandboxed_after_compresses_the_whole_ttyrec_which_the_lobby_plays(serve):
    require_sandbox()
    app = script(
        "seq 3000; ls ../../ttyrec; echo the end",
        cwd="players/{user}",
        sandbox=True,
        ttyrec_dir="ttyrec/{user}",
        after=["sh", "-c", 'gzip "$TERMHOST_RECORDING"'],
    )
    host = serve(apps={"game": app})
    host.ssh().expect("No such file", "the end").until_closed()
    folder = host.folder / "ttyrec" / "ada"
    until(lambda: [path.suffix for path in folder.iterdir()] == [".gz"])
    assert gzip.decompress(next(folder.iterdir()).read_bytes()).endswith(b"the end\r\n")
    ada = host.ssh("ada", "lobby").expect("(recorded)")
    ada.type("r")
    ada.expect("ttyrec").type("1")
    ada.expect("the end", "Press Enter")
