"""Every stored format, as an earlier release wrote it, still opens."""

import contextlib
import dataclasses
import json
import shutil
from pathlib import Path

from curterm.screen.cells import Attr
from curterm.screen.dump.file import read_dump
from termhost.apps.launch import Launch
from termhost.emulator import SNAPSHOT_FORMAT
from termhost.keeper import protocol
from termhost.sessions.storage.folder import Folder
from termhost.sessions.storage.recovery import recover
from termhost.util.ssh_library import asyncssh
from tests.support.hosts import PASSWORD
from tests.support.keepers import Keeper

FIXTURES = Path(__file__).parent.parent / "fixtures"
STATE = FIXTURES / "state-1"
SESSION = STATE / "sessions" / "62e157bffc"
CODE, GUEST = "4G70-5BZH-DQ2N-Q068", "guest-yeuf5zy3qebrtmiu"
SCREEN = "checkpointed 日本\njournalled"


def test_a_server_serves_from_an_old_state_dir(make_host):
    apps = {"notes": {"command": ["cat"]}}
    host = make_host(apps=apps, auth={"guests": True}, limits={"detached_seconds": 10**9})
    shutil.copytree(STATE, host.state, dirs_exist_ok=True)
    (host.state / "ada_ed25519").chmod(0o600)
    known = f"[127.0.0.1]:{host.port('ssh')} ".encode()
    host.start()

    for kind, algorithm in [("ed25519", "ssh-ed25519"), ("rsa", "rsa-sha2-512")]:
        key = asyncssh.read_private_key(STATE / f"ssh_host_{kind}_key")
        (host.folder / "known_hosts").write_bytes(known + key.export_public_key())
        options = ["StrictHostKeyChecking=yes", f"HostKeyAlgorithms={algorithm}"]
        host.ssh(key=host.state / "ada_ed25519", options=options).expect(SCREEN).hang_up()
    host.telnet().log_in("ada", PASSWORD).expect(SCREEN, "The program ended")
    host.telnet().answer("login:", CODE)
    host.await_event("login", user=GUEST)


def test_an_old_checkpoint_and_journal_give_the_screen(tmp_path):
    folder = Folder(Path(shutil.copytree(SESSION, tmp_path / SESSION.name)))
    header, _ = folder.read_snapshot()
    with_snapshot = recover(folder, "utf-8", 0)
    assert with_snapshot.exact == (header.emulator == SNAPSHOT_FORMAT)
    folder.snapshot.unlink()

    for recovered in (with_snapshot, recover(folder, "utf-8", 0)):
        window = recovered.processor.emulator.window()
        assert (window.text.strip(), window.cursor) == (SCREEN, (1, 10))
        assert (window.rows[0].styles[0].attrs, window.rows[0].styles[0].fg) == (Attr.BOLD, 1)
        assert window.modes.bracketed_paste


def test_an_old_delivered_dump_has_its_screen_and_its_proof():
    window, proof = read_dump(SESSION / "delivered.dump")
    assert window.text.strip() == SCREEN
    assert proof.keys() == {"token", "sent", "terminal"}


def test_both_ends_still_speak_version_1_of_the_keepers_protocol(tmp_path):
    steps = [json.loads(line) for line in (FIXTURES / "keeper-1.jsonl").read_text().splitlines()]
    with contextlib.closing(Keeper(tmp_path)) as keeper:
        for step in steps:
            if "send" in step:
                protocol.send(keeper.link, step["send"])
            heard = keeper.hear()
            assert heard | ({"pid": "PID"} if "pid" in heard else {}) == step["hear"]
    # A keeper that has outlived an upgrade would silently ignore a new field.
    assert {field.name for field in dataclasses.fields(Launch)} <= steps[1]["send"].keys()
