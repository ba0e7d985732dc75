"""The settings, their defaults and their bounds. `config_file` reads them from TOML."""

import os
import re
from encodings.aliases import aliases
from ipaddress import ip_network
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

import platformdirs
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    IPvAnyNetwork,
    ValidationInfo,
    field_validator,
    model_validator,
)

from termhost import names
from termhost.errors import TermhostError

MIN_BAUD, MAX_BAUD = 50, 4_000_000
MAX_SCREEN_SIDE = 1000
USER_PLACEHOLDER, NODE_PLACEHOLDER = "{user}", "{node}"
DROP_FILES = ("door32.sys", "door.sys", "dorinfo1.def")
DEFAULT_ADDRESSES = {"ssh": "127.0.0.1:2222", "telnet": "127.0.0.1:2323"}

_COMMAND_KEYS = "command args before after cwd env encodings ttyrec_dir run_as rlimits sandbox"
_CHARSETS = {"utf_8": "utf-8", "cp437": "cp437", "latin_1": "latin-1", "ascii": "ascii"}


def charset_named(name: str) -> str | None:
    """The charset that `name` is a spelling of, if it is one that termhost speaks."""
    # Not codecs.lookup, which would import and remember whatever a caller names.
    spelling = re.sub(r"[^a-z0-9]+", "_", name.lower()).replace("iso88591", "latin_1")
    return _CHARSETS.get(aliases.get(spelling, spelling))


class Endpoint(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def _endpoint(value: object) -> object:
    if isinstance(value, Endpoint | list):
        return value
    match = re.fullmatch(r"(?:\[(.+)\]|([^:\s]+)):([0-9]{1,5})", str(value))
    if not match or int(match[3]) > 65535:
        raise ValueError('must be a host and a port, such as "127.0.0.1:2222" or "[::]:22"')
    return Endpoint(match[1] or match[2], int(match[3]))


def _size(value: object) -> object:
    if not isinstance(value, str):
        return value
    match = re.fullmatch(r"([0-9]+) *[xX×] *([0-9]+)", value)
    if not match:
        raise ValueError('must be columns and lines, such as "80x24"')
    return int(match[1]), int(match[2])


def _charset(name: str) -> str:
    if charset := charset_named(name):
        return charset
    raise ValueError(f"must be one of {', '.join(_CHARSETS.values())}")


def _menu(path: str) -> str:
    titles = [title.strip() for title in path.split("/")]
    if not (all(titles) and path.isprintable()):
        raise ValueError('must be titles with slashes between, such as "Games/NetHack"')
    return "/".join(titles)


def _key(key: str) -> str:
    if not re.fullmatch("[A-PR-Za-pr-z0-9]", key):
        raise ValueError("must be one letter or digit, other than q")
    return key.lower()


def _drop_file(path: str) -> str:
    if path.rpartition("/")[2].lower() not in DROP_FILES:
        raise ValueError(f"must be one of {', '.join(DROP_FILES)}, with or without a folder")
    return path


def _user(name: str) -> str:
    try:
        return names.account_name(name)
    except TermhostError as error:
        raise ValueError(str(error)) from None


def _beside_config(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder") or Path.cwd()
    if "\0" in str(path):
        raise ValueError("cannot hold a NUL")
    try:
        return Path(os.path.normpath(folder / path.expanduser()))
    except RuntimeError:
        raise ValueError("starts at the home of a user who does not exist") from None


Address = Annotated[Endpoint, BeforeValidator(_endpoint)]
CharsetName = Annotated[str, AfterValidator(_charset)]
FilePath = Annotated[Path, AfterValidator(_beside_config)]
UserName = Annotated[str, AfterValidator(_user)]
Argument = Annotated[str, Field(pattern=r"^[^\x00]*$")]
Count = Annotated[int, Field(gt=0, strict=True)]
Seconds = Annotated[float, Field(gt=0, le=10**9, strict=True)]
Side = Annotated[int, Field(ge=2, le=MAX_SCREEN_SIDE)]
ScreenSize = Annotated[tuple[Side, Side], BeforeValidator(_size)]
"""Columns and lines, as people say them."""
MenuPath = Annotated[str, AfterValidator(_menu)]
MenuKey = Annotated[str, AfterValidator(_key)]
Resource = Literal["as", "core", "cpu", "data", "fsize", "nofile", "nproc", "stack"]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, validate_default=True, defer_build=True)


class Auth(Section):
    guests: bool = False
    any_name_is_guest: bool = False
    registration: bool = False
    shared_login: UserName | None = None
    anonymous_watching: bool = False
    user_ca: FilePath | None = None


class Limits(Section):
    connections: Count = 2000
    connections_per_address: Count = 20
    calls_per_address: Count = 120
    sessions: Count = 2000
    sessions_per_user: Count = 10
    watchers_per_session: Count = 200
    login_seconds: Seconds = 120
    login_bytes: Count = 64 << 10
    password_attempts: Count = 3
    failures_per_address: Count = 20
    new_users_per_address: Count = 10
    exempt: list[IPvAnyNetwork] = [ip_network("127.0.0.0/8"), ip_network("::1")]
    columns: Side = 500
    lines: Side = 200
    scrollback_lines: Annotated[int, Field(ge=0, le=100_000, strict=True)] = 1000
    subnegotiation_bytes: Count = 1024
    input_bytes_per_second: Count = 128 << 10
    unread_input_bytes: Count = 64 << 10
    print_bytes: Count = 256 << 10
    dead_link_seconds: Annotated[int, Field(ge=4, le=86400)] = 180
    detached_seconds: Seconds = 7 * 86400
    grace_seconds: Seconds = 10


class Listener(Section):
    protocol: Literal["ssh", "telnet", "raw"]
    address: Address
    app: str | None = None
    login: bool | None = None
    user: UserName | None = None
    term: str | None = None
    charset: CharsetName | None = None
    size: ScreenSize | None = None
    baud: Annotated[int, Field(ge=MIN_BAUD, le=MAX_BAUD)] | None = None
    flow_control: bool | None = None
    parity: Literal["none", "even", "odd", "mark", "space"] | None = None
    local_echo: bool = False
    uppercase: bool = False
    ctrl_h: Literal["left", "backspace"] | None = None
    init: bool = True
    keeps_screen: bool = False
    print_rate: Count = 80
    tls_certificate: FilePath | None = None
    tls_key: FilePath | None = None
    legacy_algorithms: bool = False
    proxy_from: list[IPvAnyNetwork] = []
    allow_from: list[IPvAnyNetwork] | None = None

    @property
    def asks_login(self) -> bool:
        return self.login is not False and self.user is None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.login and self.user:
            raise ValueError("user takes the place of a login, so it cannot go with login = true")
        if self.tls_key and not self.tls_certificate:
            raise ValueError("tls_key needs tls_certificate")
        if (self.tls_certificate or self.keeps_screen) and self.protocol == "ssh":
            raise ValueError("tls_certificate and keeps_screen are for telnet and raw listeners")
        if self.parity and self.protocol not in ("telnet", "raw"):
            raise ValueError("parity is for telnet and raw listeners")
        if self.parity not in (None, "none") and self.charset not in (None, "ascii"):
            raise ValueError(f"parity leaves seven bits, which is too few for {self.charset}")
        if self.legacy_algorithms and self.protocol != "ssh":
            raise ValueError("legacy_algorithms is for ssh listeners")
        return self


class App(Section):
    command: list[Argument] = []
    python: Annotated[str, Field(pattern=r"^[\w.]+:[\w.]+$")] | None = None
    args: list[Argument] = []
    before: list[Argument] = []
    after: list[Argument] = []
    title: str | None = None
    menu: MenuPath | None = None
    key: MenuKey | None = None
    cwd: FilePath | None = None
    env: dict[Annotated[str, Field(pattern=r"^[^=\x00]+$")], Argument] = {}
    encoding: CharsetName = "utf-8"
    encodings: list[CharsetName] = []
    emulation: Literal["ansi-bbs"] | None = None
    drop_file: Annotated[Argument, AfterValidator(_drop_file)] | None = None
    transfers: bool = False
    size: ScreenSize | None = None
    max_sessions: Count | None = None
    idle_seconds: Seconds | None = None
    detached_seconds: Annotated[float, Field(ge=0, le=10**9, strict=True)] | None = None
    users: list[UserName] | None = None
    run_as: Argument | None = None
    rlimits: dict[Resource, Annotated[int, Field(ge=0, lt=1 << 63)]] = {}
    sandbox: bool = False
    sandbox_read: list[FilePath] = []
    sandbox_write: list[FilePath] = []
    watch: bool = False
    record: bool = False
    clipboard: bool = False
    ttyrec_dir: FilePath | None = None
    mail_file: FilePath | None = None

    @field_validator("command", "before", "after")
    @classmethod
    def _program_beside_config(cls, command: list[str], info: ValidationInfo) -> list[str]:
        program, *arguments = command or [""]
        return [str(_beside_config(Path(program), info)), *arguments] if "/" in program else command

    @model_validator(mode="after")
    def _of_one_kind(self) -> Self:
        if not (self.command or self.python):
            raise ValueError('command is missing (or python = "module:function")')
        if self.python and (given := [key for key in _COMMAND_KEYS.split() if getattr(self, key)]):
            raise ValueError(f"a Python app runs inside the server, so it cannot have {given[0]}")
        return self

    @property
    def users_folder(self) -> Path | None:
        """The folder that holds each user's own, if `cwd` is one for each user."""
        if self.cwd is None or USER_PLACEHOLDER not in str(self.cwd):
            return None
        return next(path for path in self.cwd.parents if USER_PLACEHOLDER not in str(path))

    @model_validator(mode="after")
    def _emulation_is_cp437(self) -> Self:
        if self.emulation and (self.encodings or self.encoding not in ("utf-8", "cp437")):
            raise ValueError("emulation is always in cp437, so leave out encoding and encodings")
        return self

    def encoding_for(self, chosen: str | None) -> str:
        if self.emulation:
            return "cp437"
        return chosen if chosen and chosen in self.encodings else self.encoding

    def admits(self, user: str) -> bool:
        return self.users is None or user in self.users


class Recordings(Section):
    file_bytes: Count = 64 << 20
    total_bytes: Count = 1 << 30
    keep_days: Seconds = 90


class Log(Section):
    format: Literal["text", "json"] = "text"
    level: Literal["info", "warning"] = "info"


class Metrics(Section):
    address: Address


class Cluster(Section):
    address: Address
    secret_file: FilePath
    bind: Address | None = None
    lease_seconds: Annotated[float, Field(ge=1, le=3600)] = 15

    @field_validator("address")
    @classmethod
    def _reachable(cls, address: Endpoint) -> Endpoint:
        if address.host in ("0.0.0.0", "::"):
            raise ValueError("is where other nodes reach this one; put a wildcard in cluster.bind")
        return address


def _default_listeners() -> list[dict[str, str]]:
    return [{"protocol": kind, "address": where} for kind, where in DEFAULT_ADDRESSES.items()]


class Config(Section):
    state_dir: FilePath = Field(default_factory=lambda: platformdirs.user_state_path("termhost"))
    workers: Annotated[int, Field(ge=1, le=64, strict=True)] = 1
    database: Annotated[str, Field(pattern=r"^postgres(ql)?://")] | None = None
    keeper_socket: FilePath | None = None
    banner: Annotated[str, Field(max_length=2000)] = ""
    banner_file: FilePath | None = None
    auth: Auth = Field(default_factory=Auth)
    limits: Limits = Field(default_factory=Limits)
    listen: Annotated[list[Listener], Field(min_length=1, default_factory=_default_listeners)]
    apps: dict[str, App] = {}
    menu_keys: dict[MenuPath, MenuKey] = {}
    recordings: Recordings = Field(default_factory=Recordings)
    log: Log = Field(default_factory=Log)
    metrics: Metrics | None = None
    cluster: Cluster | None = None

    @field_validator("apps")
    @classmethod
    def _app_names(cls, apps: dict[str, App]) -> dict[str, App]:
        for name in apps:
            if not names.is_app_name(name):
                raise ValueError(
                    f"{name!r} cannot name an app: use up to 32 letters, digits, '.', '+', '-' "
                    f"and '_', other than '{names.LOBBY}' and '{names.WATCH}'"
                )
        return apps

    @model_validator(mode="after")
    def _cluster_shares_a_database(self) -> Self:
        if self.cluster and not self.database:
            raise ValueError('[cluster] needs database = "postgresql://..."')
        return self

    def folders_of(self, identity: str) -> list[str]:
        """The `{user}` folders that exist for `identity`, as far as this process can see."""
        own = {str(app.cwd) for app in self.apps.values() if app.users_folder}
        paths = (template.replace(USER_PLACEHOLDER, identity) for template in own)
        return sorted(filter(os.path.lexists, paths))


class HostAccount(BaseModel):
    """The account of whoever ran `termhost serve -- CMD`. It lasts as long as the server."""

    name: str
    password_hash: str
    keys: list[str]


class Settings(BaseModel):
    """What a running server goes by. A reload replaces `config`, so read it at each use."""

    model_config = ConfigDict(defer_build=True)

    config: Config
    file: Path | None = None
    host_account: HostAccount | None = None
    functions: dict[str, Any] = Field(default={}, exclude=True)
    authenticate: Any = Field(default=None, exclude=True)
    """With `functions`, what a program has given to `termhost.serve`."""

    @property
    def is_for_owner_only(self) -> bool:
        return self.host_account is not None and not self.config.auth.guests
