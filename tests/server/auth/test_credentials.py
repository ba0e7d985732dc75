"""The right passwords, keys and certificates get in, and no others."""

import asyncio
import contextlib
import re
import unicodedata

import pytest

from termhost.util.ssh_library import asyncssh
from tests.support.apps import script
from tests.support.hosts import PASSWORD, Host, make_key
from tests.support.operators import user_command
from tests.support.ssh_clients import connect, run_ssh
from tests.support.ssh_keys import certify, keygen, public


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    host = Host(
        tmp_path_factory.mktemp("credentials"),
        listen=[
            {"protocol": "ssh"},
            {"protocol": "ssh", "legacy_algorithms": True},
            {"protocol": "telnet"},
        ],
        apps={"hello": script('echo "hello $TERMHOST_USER"')},
        auth={"user_ca": "authorities", "registration": True, "guests": True},
    )
    keygen("-t", "rsa", "-b", 2048, "-N", "", "-f", host.folder / "rsa")
    authorities = public(make_key(host.folder / "ca")), public(host.folder / "rsa")
    (host.folder / "authorities").write_text("{}\ncert-authority {}\n".format(*authorities))
    with contextlib.closing(host):
        yield host.add_user("ada").start()


def gets_in(host, name, **how):
    result = run_ssh(host, name, "hello", flags=["-tt"], **how)
    assert result.returncode == 0 or "Permission denied" in result.stderr, result
    return "hello " in result.stdout


def by_password(host, name, password, *words):
    caller = host.ssh(name, *words, key=None)
    caller.answer("password:", password)
    return caller


def add_with_key(host, name, line):
    (host.folder / "line").write_text(line)
    user_command(host, "add", name, "--key", host.folder / "line")


@pytest.mark.parametrize(
    ("name", "password"),
    [("micro", "ten µm wide 7"), ("hebrew", "סיסמה סודית 123"), ("emoji", "clé 🔑 café")],
)
def test_a_password_works_on_every_protocol_however_it_is_composed(host, name, password):
    user_command(host, "add", name, "--password-stdin", input=password)
    decomposed = unicodedata.normalize("NFKD", password)
    for typed in {password, decomposed}:
        by_password(host, name, typed).expect(f"hello {name}")
    host.telnet().log_in(name, decomposed).expect(f"hello {name}")
    by_password(host, name, password[1:]).expect("Permission denied")


def test_a_password_from_a_latin_1_terminal_works_over_ssh(host):
    user_command(host, "add", "rene", "--password-stdin", input="pässwörd123")
    host.ssh("rene", key=None).expect("password:").type("pässwörd123\r".encode("latin-1"))
    host.callers[-1].expect("hello rene")


def test_a_password_that_did_not_arrive_whole_is_refused_when_chosen(host):
    caller = host.telnet(term="vt220")
    caller.answer("login:", "new")
    caller.answer("Choose a name:", "vera")
    caller.expect("Choose a password:").type("pässwörd123\r".encode("latin-1"))
    caller.expect("did not arrive whole")


def test_a_locked_account_refuses_everything_as_if_it_were_wrong(host, tmp_path):
    key = certify(make_key(tmp_path / "key"), host.folder / "ca", "-n", "lou")
    user_command(host.add_user("lou"), "lock", "lou")
    assert not gets_in(host, "lou")
    assert not gets_in(host, "lou", key=key)
    host.telnet().log_in("lou", PASSWORD).expect("Login incorrect")
    user_command(host, "unlock", "lou")
    assert gets_in(host, "lou")
    assert gets_in(host, "lou", key=key)


def test_a_connection_that_outlives_its_key_opens_no_new_call(host):
    async def call():
        async with connect(host, "mux") as connection:
            assert "hello mux" in (await connection.run(term_type="vt100")).stdout
            await asyncio.to_thread(user_command, host, "remove-key", "mux")
            return await connection.run(term_type="vt100")

    host.add_user("mux")
    result = asyncio.run(call())
    assert (result.exit_status, "hello" in result.stdout) == (1, False)


def test_the_options_of_a_key_are_obeyed(host):
    for number, (options, admitted) in enumerate(
        [
            ("no-port-forwarding,no-agent-forwarding", True),
            ('restrict,pty,from="127.0.0.0/8",expiry-time="29990101"', True),
            ('from="192.0.2.*"', False),
            ('expiry-time="20200101Z"', False),
        ]
    ):
        add_with_key(host, f"opt{number}", f"{options} {public(host.key)}")
        assert gets_in(host, f"opt{number}") == admitted, options


@pytest.mark.filterwarnings("ignore:DSA is deprecated")
def test_sha_1_signatures_need_a_listener_that_opts_in(host, tmp_path):
    async def logs_in(name, key, algorithm, port):
        class Insistent(asyncssh.public_key.SSHLocalKeyPair):
            def sign(self, data):
                return key.sign(data, algorithm.encode())

        [pair] = asyncssh.load_keypairs([key])
        pair.__class__ = Insistent
        options = {"client_keys": [pair], "known_hosts": None, "agent_path": None, "config": None}
        with contextlib.suppress(asyncssh.PermissionDenied):
            async with asyncssh.connect("127.0.0.1", port, username=name, **options):
                return True
        return False

    dsa = asyncssh.generate_private_key("ssh-dss")
    for algorithm, key in [
        ("ssh-dss", dsa),
        ("ssh-rsa", asyncssh.read_private_key(host.folder / "rsa")),
    ]:
        add_with_key(host, algorithm, key.export_public_key().decode())
        results = [asyncio.run(logs_in(algorithm, key, algorithm, port)) for port in host.ports[:2]]
        assert results == [False, True], algorithm
        assert "legacy_algorithms" in host.await_event("key-refused", user=algorithm)["cause"]
    assert gets_in(host, "ssh-rsa", key=host.folder / "rsa")


@pytest.mark.parametrize(
    ("signer", "options", "admitted"),
    [
        ("ca", "-n ada", True),
        ("ca", "-n root,Ada -V -1m:+1h -O source-address=127.0.0.0/8", True),
        ("ca", "-n ada -O extension:login@example.org=ada", True),
        ("rsa", "-n ada", True),
        ("rsa", "-n ada -t ssh-rsa", False),
        ("id_ed25519", "-n ada", False),
        ("ca", "", False),
        ("ca", "-n bob", False),
        ("ca", "-n ada -h", False),
        ("ca", "-n ada -V -2h:-1h", False),
        ("ca", "-n ada -V +1h:+2h", False),
        ("ca", "-n ada -O source-address=192.0.2.1", False),
        ("ca", "-n ada -O force-command=backup", False),
        ("ca", "-n ada -O no-pty", False),
        ("ca", "-n ada -O critical:unheard-of", False),
    ],
)
def test_a_certificate_opens_the_account_that_it_names(host, tmp_path, signer, options, admitted):
    key = certify(make_key(tmp_path / "key"), host.folder / signer, *options.split())
    assert gets_in(host, "ada", key=key) == admitted


def test_a_certificate_needs_an_account_and_its_own_key(host, tmp_path):
    key = certify(make_key(tmp_path / "key"), host.folder / "ca", "-n", "ada,nobody")
    assert not gets_in(host, "nobody", key=key)
    assert not gets_in(host, "ada", key=host.folder / "ca")

    class Borrowed(asyncssh.public_key.SSHLocalKeyPair):
        def sign(self, data):
            return asyncssh.read_private_key(host.key).sign(data, b"ssh-ed25519")

    async def try_it():
        certified, _ = asyncssh.load_keypairs([key])
        certified.__class__ = Borrowed
        await connect(host, client_keys=[certified])

    with pytest.raises(asyncssh.PermissionDenied):
        asyncio.run(try_it())


def test_changing_ones_own_password_ends_the_other_calls_made_with_it(host):
    host.add_user("eve")
    this, other = (by_password(host, "eve", PASSWORD, "lobby").expect("p) password") for _ in "12")
    by_key = host.ssh("eve", "lobby").expect("p) password")
    this.type("p")
    this.answer("present password:", PASSWORD)
    this.answer("Choose a password:", "a better one")
    this.answer("again:", "a better one")
    other.expect("Your password has been changed.").until_closed()
    for caller in (this.expect("Your password is changed."), by_key):
        caller.type("1")
        caller.expect("hello eve")


def test_a_guests_new_code_ends_the_other_calls_made_with_the_old(host):
    this = host.ssh("guest", "lobby", key=None)
    code = this.find(r"\w{4}-\w{4}-\w{4}-\w{4}")[0]
    this.answer("earlier code:", "")
    other = host.ssh(code, "lobby", key=None).expect("c) new resume code")
    this.expect("c) new resume code").type("c")
    other.expect("Your resume code has been replaced.").until_closed()
    this.expect("Your resume code is now").type("1")
    this.expect("hello guest-")


def test_the_lobby_adds_a_putty_key_and_lists_and_removes_keys(host, tmp_path):
    def remove(key):
        fingerprint = keygen("-lf", key).split()[1][:20]
        caller.type("d")
        caller.type(caller.find(rf"(\d)\) .*{re.escape(fingerprint)}")[1])
        return caller

    add_with_key(host, "kim", public(host.key))
    caller = host.ssh("kim", "lobby").expect("d) your keys")
    remove(host.key).expect("That key is your only way in.").type("k")

    key = make_key(tmp_path / "key")
    first, _, *rest = keygen("-ef", key.with_suffix(".pub")).splitlines()
    caller.expect("public key:").type("\r\n".join([first, 'Comment: "BACKEND 1"', *rest, "1", ""]))
    caller.expect("Your key is added.")
    assert not [event for event in host.events("session-start") if event["user"] == "kim"]

    second = host.ssh("kim", "lobby", key=key).expect("Welcome, kim")
    remove(host.key).answer(
        "This call, and any other made with it, will end. Remove it? (y/n)", "y"
    )
    caller.expect("has been removed").until_closed()
    assert (gets_in(host, "kim"), gets_in(host, "kim", key=key)) == (False, True)
    second.type("1")
    second.expect("hello kim")


def test_a_login_with_limits_cannot_make_itself_one_without(host, tmp_path):
    add_with_key(host, "temp", f'expiry-time="29990101" {public(host.key)}')
    certified = certify(make_key(tmp_path / "key"), host.folder / "ca", "-n", "temp")
    for key, command in [(host.key, "k"), (certified, "p")]:
        caller = host.ssh("temp", "lobby", key=key).expect("k) add a key")
        caller.type(command)
        caller.expect("a key that has limits")
