"""An `[apps.NAME]` section."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import (
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from termhost.config.values import (
    Argument,
    CharsetName,
    Count,
    DropFile,
    FilePath,
    MenuKey,
    MenuPath,
    Resource,
    ScreenSize,
    Seconds,
    Section,
    UserName,
    beside_config,
)

USER_PLACEHOLDER, NODE_PLACEHOLDER = "{user}", "{node}"

_COMMAND_KEYS = (
    "command args before after cwd env encodings emulation drop_file transfers ttyrec_dir"
    " run_as rlimits sandbox sandbox_read sandbox_write"
)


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
    drop_file: DropFile | None = None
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
        return [str(beside_config(Path(program), info)), *arguments] if "/" in program else command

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
