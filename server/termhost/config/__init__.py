"""The settings, their defaults and their bounds. `config.file` reads them from TOML."""

import os
from ipaddress import ip_network
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import platformdirs
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    IPvAnyNetwork,
    field_validator,
    model_validator,
)

from termhost import names
from termhost.config.app import NODE_PLACEHOLDER, USER_PLACEHOLDER, App
from termhost.config.listener import Listener
from termhost.config.values import (
    DROP_FILES,
    MAX_BAUD,
    MAX_SCREEN_SIDE,
    MIN_BAUD,
    Address,
    CharsetName,
    Count,
    Endpoint,
    FilePath,
    MenuKey,
    MenuPath,
    Seconds,
    Section,
    Side,
    UserName,
    charset_named,
)

__all__ = [
    "DEFAULT_ADDRESSES",
    "DROP_FILES",
    "MAX_BAUD",
    "MAX_SCREEN_SIDE",
    "MIN_BAUD",
    "NODE_PLACEHOLDER",
    "USER_PLACEHOLDER",
    "App",
    "Auth",
    "CharsetName",
    "Cluster",
    "Config",
    "Endpoint",
    "HostAccount",
    "Limits",
    "Listener",
    "Recordings",
    "Section",
    "Settings",
    "charset_named",
]

DEFAULT_ADDRESSES = {"ssh": "127.0.0.1:2222", "telnet": "127.0.0.1:2323"}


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
    token_seconds: Seconds = 7 * 86400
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
