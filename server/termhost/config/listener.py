"""A `[[listen]]` section."""

import re
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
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


def _origin(text: str) -> str:
    match = re.fullmatch(r"(https?)://([a-z0-9._-]+|\[[0-9a-f:.]+\])(:[0-9]{1,5})?/?", text.lower())
    if not match:
        raise ValueError('must be a scheme and a host with no path, such as "https://example.org"')
    # Browsers leave out the usual port.
    return match[0].removesuffix("/").removesuffix(":443" if match[1] == "https" else ":80")


class Listener(Section):
    protocol: Literal["ssh", "telnet", "raw", "web"]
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
    origins: list[Annotated[str, AfterValidator(_origin)]] = []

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
        if self.origins and self.protocol != "web":
            raise ValueError("origins is for web listeners")
        if self.protocol == "web" and (self.keeps_screen or self.charset not in (None, "utf-8")):
            raise ValueError("keeps_screen and charset are not for web listeners")
        if self.legacy_algorithms and self.protocol != "ssh":
            raise ValueError("legacy_algorithms is for ssh listeners")
        return self
