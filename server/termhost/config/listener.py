"""A `[[listen]]` section."""

from typing import Annotated, Literal, Self

from pydantic import (
    Field,
    IPvAnyNetwork,
    model_validator,
)

from termhost.config.values import (
    MAX_BAUD,
    MIN_BAUD,
    Address,
    CharsetName,
    Count,
    FilePath,
    ScreenSize,
    Section,
    UserName,
)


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
