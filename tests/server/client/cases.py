"""Ordinary ssh configurations, and what comes of each. test_like_ssh.py fills in the `{names}`.

`{port}` is a server with the keys `{host}` and `{rsa}`, which known_hosts calls `{here}`.
"""

from dataclasses import dataclass, field

IN, REFUSED = "ada:first", None
KNOWN = "{here} {host}\n"
AUTHORITY = "@cert-authority * {ca}\n"
NEW, LAX = "StrictHostKeyChecking accept-new\n", "StrictHostKeyChecking no\n"
AGENT = "IdentityAgent {keys}/agent\n"
JUMP_KNOWN = "[127.0.0.1]:{jump} {other}\n"
JUMP = "Host gate\n Port {jump}\n User bob\nHost there\n"


@dataclass
class Case:
    logins: str | None
    """Each user that logs in on the way, and with which key."""
    known_hosts: str = KNOWN
    config: str = ""
    files: dict = field(default_factory=dict)
    hashed: bool = False
    adds: bool = False
    """Whether the host is added to known_hosts."""


def revoking(logins, file, known_hosts=KNOWN, config="", **files):
    return Case(logins, known_hosts, f"{config}RevokedHostKeys {file}\n", files)


def as_user(user, config, **files):
    return Case(f"{user}:first", config=config, files=files)


CASES = {
    "known": Case(IN),
    "unknown": Case(REFUSED, ""),
    "unknown, ask in batch mode": Case(REFUSED, "", "StrictHostKeyChecking ask"),
    "unknown, accept-new": Case(IN, "", NEW, adds=True),
    "unknown, off": Case(IN, "", "StrictHostKeyChecking off", adds=True),
    "unknown, added hashed": Case(IN, "", NEW + "HashKnownHosts yes", adds=True),
    "unknown, /dev/null": Case(IN, "", LAX + "UserKnownHostsFile /dev/null"),
    "unknown, localhost exempt": Case(IN, "", "NoHostAuthenticationForLocalhost yes"),
    "changed": Case(REFUSED, "{here} {other}\n", NEW),
    "changed, not strict": Case(IN, "{here} {other}\n", LAX),
    "changed, and right on a later line": Case(IN, "{here} {other}\n" + KNOWN),
    "port 22 has another key": Case(IN, "127.0.0.1 {other}\n", NEW, adds=True),
    "port 22 has the same key": Case(IN, "127.0.0.1 {host}\n"),
    "port 22 has it, but this port another": Case(REFUSED, "127.0.0.1 {host}\n{here} {other}\n"),
    "another port has it": Case(REFUSED, "[127.0.0.1]:1 {host}\n"),
    "known by address, called by name": Case(REFUSED, KNOWN, "HostName localhost"),
    "name in capitals": Case(IN, "[LocalHost]:{port} {host}\n", "HostName LOCALHOST"),
    "hashed": Case(IN, hashed=True),
    "hashed and changed": Case(REFUSED, "{here} {other}\n", NEW, hashed=True),
    "patterns": Case(IN, "a,[127.0.?.*]:* {host} a comment\n"),
    "negated pattern": Case(REFUSED, "[*]:*,!{here} {host}\n"),
    "rubbish, tabs and CRLF": Case(IN, "# é\nx\n{here} ssh-rsa AAAA\n\n \t{here}\t{host}\r\n"),
    "commented out": Case(REFUSED, "#" + KNOWN),
    "only the RSA key known": Case(IN, "{here} {rsa}\n"),
    "only a type that it lacks known": Case(REFUSED, "{here} {ecdsa}\n", NEW),
    "RSA key too short": Case(REFUSED, "{here} {rsa}\n", "RequiredRSASize 4096"),
    "HostKeyAlgorithms": Case(REFUSED, KNOWN, "HostKeyAlgorithms rsa-sha2-512,ssh-ed25519"),
    "alias": Case(IN, "alias {host}\n", "HostKeyAlias Alias"),
    "alias hides the name": Case(REFUSED, KNOWN + "127.0.0.1 {host}\n", "HostKeyAlias alias"),
    "second file": Case(IN, "", 'UserKnownHostsFile {dir}/no "{dir}/a b"', {"a b": KNOWN}),
    "file named by tokens": Case(IN, "", "UserKnownHostsFile {dir}/%r", {"ada": KNOWN}),
    "global file": Case(IN, "", "GlobalKnownHostsFile {dir}/all", {"all": KNOWN}),
    "no file": Case(REFUSED, KNOWN, "UserKnownHostsFile none"),
    "command": Case(IN, "", "KnownHostsCommand /bin/echo %H {host}"),
    "command fails": Case(REFUSED, KNOWN, "KnownHostsCommand /bin/false"),
    "@revoked": Case(REFUSED, KNOWN + "@revoked " + KNOWN, NEW),
    "@revoked everywhere": Case(REFUSED, "@revoked * {host}\n", NEW),
    "@revoked, known on port 22": Case(REFUSED, "127.0.0.1 {host}\n@revoked " + KNOWN, NEW),
    "@revoked, not strict": Case(IN, "@revoked " + KNOWN, LAX),
    "@revoked is another key": Case(IN, KNOWN + "@revoked * {other}\n"),
    "revoked in a list": revoking(REFUSED, "{dir}/l", config=LAX, l="# old\n\n{other}\n{host} x\n"),
    "not in the list": revoking(IN, "{keys}/other.pub"),
    "list is missing": revoking(REFUSED, "{dir}/missing"),
    "list is damaged": revoking(REFUSED, "{dir}/l", l="rubbish\n"),
    "revoked in a KRL": revoking(REFUSED, "{keys}/host.krl"),
    "not in the KRL": revoking(IN, "{keys}/other.krl"),
    "certified": Case(IN, AUTHORITY, "Port {certified}"),
    "certified for port 22": Case(IN, "@cert-authority 127.0.0.1 {ca}\n", "Port {certified}"),
    "certified under an alias": Case(IN, AUTHORITY, "Port {certified}\nHostKeyAlias alias"),
    "certified for a pattern": Case(REFUSED, AUTHORITY, "Port {wildcard}"),
    "certified for another name": Case(REFUSED, AUTHORITY, "Port {misnamed}"),
    "certified by a stranger": Case(REFUSED, "@cert-authority * {other}\n", "Port {certified}"),
    "certified by a plain host key": Case(REFUSED, "* {ca}\n", "Port {certified}"),
    "certified by a barred algorithm": Case(
        REFUSED, AUTHORITY, "Port {certified}\nCASignatureAlgorithms -ssh-ed25519"
    ),
    "certificate expired": Case(REFUSED, AUTHORITY, "Port {expired}"),
    "certificate expired, key known": Case(IN, AUTHORITY + "* {host}\n", "Port {expired}"),
    "authority @revoked": Case(REFUSED, AUTHORITY + "@revoked * {ca}\n", "Port {certified}"),
    "authority in a list": revoking(REFUSED, "{keys}/ca.pub", AUTHORITY, "Port {certified}\n"),
    "authority in a KRL": revoking(REFUSED, "{keys}/ca.krl", AUTHORITY, "Port {certified}\n"),
    "Host patterns": as_user("cy", "Host t* !there\n User bob\nHost x th?re\n User cy"),
    "spellings": as_user("bob", 'HOST=there # mine\r\n\tuser = "bob"\r\n User cy'),
    "Include": as_user("bob", "Include {dir}/*.c", **{"2.c": "User cy", "1.c": "User bob"}),
    "Include elsewhere": as_user("ada", "Host x\n Include {dir}/i\n User cy", i="User bob"),
    "Include ends its Host": as_user("cy", "Include {dir}/i\nUser cy", i="Host x\n User bob"),
    "Include loops": Case(REFUSED, config="Include {dir}/config"),
    "Match host": as_user("bob", "HostName 127.0.0.1\nMatch host 127.* !user x\n User bob"),
    "Match originalhost": as_user("ada", "Match originalhost x,y\n User bob"),
    "Match exec": as_user(
        "cy", 'Match exec false\nUser bob\nMatch exec "test %n = there"\nUser cy'
    ),
    "Match final": Case(IN, "alias {host}\n", "Match final host 127.0.0.1\n HostKeyAlias alias"),
    "bad value": Case(REFUSED, config="StrictHostKeyChecking perhaps"),
    "no cipher in common": Case(REFUSED, config="Ciphers 3des-cbc"),
    "keys in order": Case("ada:third", config="IdentityFile {dir}/no\nIdentityFile {keys}/third"),
    "agent before files": Case("ada:second", config=AGENT),
    "IdentitiesOnly": Case(IN, config=AGENT + "IdentitiesOnly yes"),
    "agent's key by its .pub": Case("ada:third", config=AGENT + "IdentityFile {keys}/third.pub"),
    "CertificateFile": Case("ada:certificate", config="CertificateFile {keys}/cert"),
    "no keys": Case(REFUSED, config="PubkeyAuthentication no"),
    "other methods only": Case(REFUSED, config="PreferredAuthentications password"),
    "ProxyJump": Case("bob:first " + IN, KNOWN + JUMP_KNOWN, JUMP + " ProxyJump gate"),
    "ProxyJump twice": Case(
        "cy:first bob:first " + IN, KNOWN + JUMP_KNOWN, JUMP + " ProxyJump cy@x:{jump},gate"
    ),
    "ProxyJump by an unknown host": Case(REFUSED, KNOWN, JUMP + " ProxyJump gate"),
    "ProxyJump none": Case(IN, config="ProxyJump none\nProxyJump gate"),
    "ProxyCommand": Case(
        "bob:first " + IN,
        KNOWN + JUMP_KNOWN,
        JUMP + " ProxyCommand ssh -F {dir}/config -W '[%h]:%p' gate\n ProxyJump nowhere",
    ),
    "ProxyCommand fails": Case(REFUSED, config="ProxyCommand false"),
}
