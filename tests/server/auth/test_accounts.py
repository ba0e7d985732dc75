"""`termhost user`, the forms of public key it reads, and the hashing of passwords."""

import asyncio
import json
import os
import subprocess
import threading

import pytest
from click.testing import CliRunner

from termhost.cli import main
from termhost.cli.shared import with_database
from termhost.config.file import load_config
from termhost.errors import TermhostError
from termhost.store import passwords
from termhost.store.accounts import MAX_KEYS, Accounts
from tests.support.callers import Program
from tests.support.hosts import TERMHOST, make_key
from tests.support.programs import require


class Office:
    def __init__(self, folder):
        self.file, self.key_file = folder / "host.toml", folder / "key.pub"
        self.file.write_text('state_dir = "state"')
        make_key(folder / "key")
        self.key = self.key_file.read_text().strip()

    def user(self, *words, input=None):
        """What the command said, or else its complaint."""
        words = ["user", *map(str, words), "--config", str(self.file)]
        result = CliRunner().invoke(main, words, input=input, catch_exceptions=False)
        if result.exit_code == 0 and words[1] != "list":
            assert result.stderr == f"State folder: {self.file.with_name('state')}\n"
        return result.output if result.exit_code else result.stdout

    def account(self, name):
        return with_database(load_config(self.file), lambda database: Accounts(database).get(name))

    def accepts(self, name, password):
        return asyncio.run(passwords.verify_password(self.account(name).password_hash, password))


@pytest.fixture
def office(tmp_path):
    return Office(tmp_path)


def test_accounts_are_added_listed_changed_and_removed(office):
    assert office.user("add", "Ada", "--password-stdin", input="first one\r\n") == "Added ada.\n"
    assert office.user("add", "bob", "--key", office.key_file) == "Added bob.\n"
    assert office.user("list").split("\n")[1:] == ["ada   yes       0", "bob   no        1", ""]
    assert office.account("ada").password_hash.startswith("$argon2id$")
    assert office.accepts("ada", "first one")
    assert not office.accepts("bob", "")

    office.user("passwd", "ada", "--password-stdin", input="second")
    assert (office.accepts("ada", "first one"), office.accepts("ada", "second")) == (False, True)
    office.user("add-key", "ada", office.key_file)
    assert office.user("remove-key", "bob") == "Keys removed from bob: 1.\n"
    assert office.user("remove", "bob") == "Removed bob.\n"
    listed = json.loads(office.user("list", "--json"))
    assert listed == [{"name": "ada", "password": True, "keys": 1}]


def test_a_password_is_asked_for_twice_and_not_shown(office):
    terminal = Program([*TERMHOST, "user", "add", "ada", "--config", office.file])
    terminal.answer("Password:", "hidden words")
    terminal.answer("confirmation:", "hidden words")
    assert terminal.exit_status() == 0
    assert "hidden" not in terminal.text
    terminal.hang_up()
    assert office.accepts("ada", "hidden words")


def test_each_mistake_is_named(office):
    office.user("add", "ada", "--key", office.key_file)
    for words, password, complaint in [
        (["add", "ada", "--password-stdin"], "x", "the user ada exists already"),
        (["add", "guest", "--password-stdin"], "x", "'guest' cannot name a user"),
        (["add", "../bob", "--password-stdin"], "x", "'../bob' cannot name a user"),
        (["add", "bob", "--password-stdin"], "\n", "a password has 1 to 256 characters"),
        (["add", "bob", "--password-stdin"], "x" * 257, "a password has 1 to 256 characters"),
        (["add", "bob"], "", "use --password-stdin"),
        (["add", "bob", "--key", office.key_file.with_suffix("")], "", "is a private key"),
        (["add", "bob", "--key", "/no/such.pub"], "", "cannot read /no/such.pub"),
        (["add", "bob", "--key", office.file], "", "line 1 is not an SSH public key"),
        (["passwd", "bob", "--password-stdin"], "x", "there is no user bob"),
        (["remove", "bob"], "", "there is no user bob"),
    ]:
        assert complaint in office.user(*words, input=password)
    assert office.account("bob") is None


@pytest.mark.parametrize(
    "save",
    [
        lambda key: f"\ufeff{key} ada@home\r\n".encode(),
        lambda key: f"{key} ada@home\r\n".encode("utf-16"),
        lambda key: f"{key} rené@café\n".encode("cp1252"),
        lambda key: key.replace(" ", "\u00a0").encode(),
        lambda key: f"# laptop\n\n  {key}\n{key}".encode(),
    ],
    ids=["BOM and CRLF", "UTF-16", "code page", "no-break space", "comments"],
)
def test_a_key_file_reads_the_same_however_it_was_saved(office, save):
    office.key_file.write_bytes(save(office.key))
    office.user("add", "ada", "--key", office.key_file)
    assert office.account("ada").keys == [office.key]


def test_a_key_in_the_form_that_putty_saves(office):
    export = [require("ssh-keygen", "openssh-client"), "-ef", office.key_file]
    block = subprocess.check_output(export, text=True)
    office.key_file.write_text(block.replace("\n", "\r\n"))
    office.user("add", "ada", "--key", office.key_file)
    assert office.account("ada").keys == [office.key]
    office.key_file.write_text(block.replace("AAAA", "A"))
    assert "line 1 begins a key that is damaged" in office.user("add-key", "ada", office.key_file)


def test_a_key_with_an_option_that_would_not_be_obeyed_is_refused(office):
    office.key_file.write_text(f'{office.key}\ncommand="backup" {office.key}')
    said = office.user("add", "ada", "--key", office.key_file)
    assert "line 2: the option command cannot be obeyed" in said
    assert office.account("ada") is None


def test_a_command_says_only_what_it_did(office, tmp_path):
    office.user("add", "ada", "--no-password")
    for words, said in [
        (["unlock", "ada"], "ada was not locked."),
        (["lock", "ada"], "Locked ada."),
        (["lock", "ada"], "ada was locked already."),
        (["list"], "NAME  PASSWORD  KEYS  LOCKED\nada   no        0     yes"),
        (["unlock", "ada"], "Unlocked ada."),
        (["remove-key", "ada", office.key_file], "Keys removed from ada: 0."),
        (["add-key", "ada", office.key_file], "Keys added to ada: 1."),
        (["add-key", "ada", office.key_file], "Keys added to ada: 0. There already: 1."),
    ]:
        assert office.user(*words) == said + "\n"
    assert "there is no user bob" in office.user("lock", "bob")

    office.file.write_text('state_dir = "state"\napps.a = {command = ["sh"], cwd = "home/{user}"}')
    (tmp_path / "home" / "bob").mkdir(parents=True)
    assert "home/bob exists already" in office.user("add", "bob", "--no-password")
    office.user("remove", "bob")
    assert office.user("add", "bob", "--no-password").splitlines()[1:] == [
        "The name was used before, so {user} stands for bob+2."
    ]


def test_new_options_for_a_key_replace_its_old_ones(office, tmp_path):
    office.user("add", "ada", "--key", office.key_file)
    (tmp_path / "limited").write_text(f'from="10.*" {office.key}')
    office.user("add-key", "ada", tmp_path / "limited")
    assert office.account("ada").keys == [f'from="10.*" {office.key}']
    assert office.user("remove-key", "ada", office.key_file) == "Keys removed from ada: 1.\n"


def test_a_users_own_change_does_not_land_after_the_operators(office):
    office.user("add", "bob", "--key", office.key_file)
    before = office.account("bob")
    office.user("remove-key", "bob")
    with pytest.raises(TermhostError, match="changed meanwhile"):
        with_database(
            load_config(office.file), lambda db: Accounts(db).add_keys("bob", before.keys, before)
        )
    assert office.account("bob").keys == []


def test_an_account_has_a_limit_of_keys(office, tmp_path):
    files = [make_key(tmp_path / f"k{n}").with_suffix(".pub") for n in range(MAX_KEYS)]
    office.user("add", "ada", *(f"--key={file}" for file in files))
    assert "at most 50 keys" in office.user("add-key", "ada", office.key_file)
    assert len(office.account("ada").keys) == MAX_KEYS


def test_hashing_leaves_the_loop_free_and_has_a_bounded_queue():
    async def storm():
        release = threading.Event()
        passwords._thread(os.getpid()).submit(release.wait)
        guesses = [
            asyncio.create_task(passwords.verify_password(None, "guess"))
            for _ in range(passwords.MAX_WAITING)
        ]
        try:
            await asyncio.sleep(0)
            assert not any(guess.done() for guess in guesses)
            with pytest.raises(TermhostError, match="Too many people are logging in"):
                await passwords.verify_password(None, "guess")
        finally:
            for guess in guesses:
                guess.cancel()
            await asyncio.wait(guesses)
            release.set()

    asyncio.run(storm())


def test_a_name_with_no_account_costs_a_hash_like_any_other(monkeypatch):
    stored = asyncio.run(passwords.hash_password("right"))
    hasher, verified = type(passwords._hasher), []
    verify = hasher.verify
    monkeypatch.setattr(hasher, "verify", lambda *all: verified.append(all[1]) or verify(*all))
    assert not asyncio.run(passwords.verify_password(None, "right"))
    assert [each.split("$")[:4] for each in verified] == [stored.split("$")[:4]]
