"""The options before a key in OpenSSH's authorized_keys: those that termhost can obey."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from fnmatch import fnmatchcase
from ipaddress import ip_address, ip_network

from termhost.errors import TermhostError

_OPTION = re.compile(r'([A-Za-z0-9-]+)(?:="((?:\\"|[^"])*)")?(?:,|$)')
_WILDCARD_ADDRESS = re.compile(r"(?=.*[*?])([0-9.*?]+|(?=.*:)[0-9a-f:.*?]+)")
_TIME = re.compile(r"(\d{4})(\d\d)(\d\d)(?:(\d\d)(\d\d)(\d\d)?)?(Z|UTC)?", re.IGNORECASE)

_FEATURES = ("agent-forwarding", "port-forwarding", "x11-forwarding", "user-rc")
_MOOT = {*_FEATURES, *(f"no-{name}" for name in _FEATURES), "permitopen", "permitlisten", "tunnel"}
"""They govern what termhost lets nobody do."""
_CANNOT_OBEY = {
    "command": "termhost runs only its apps; give an app `users` instead",
    "environment": "nothing of a caller's reaches an app's environment",
    "cert-authority": "name a certificate authority in auth.user_ca instead",
    "principals": "a certificate must name the account itself",
    "verify-required": "termhost cannot tell whether a security key asked for its PIN",
}


@dataclass(frozen=True)
class KeyOptions:
    sources: tuple[str, ...] = ()
    """The patterns of `from`. With none, any address will do."""
    expires: datetime | None = None
    needs_touch: bool = True

    def permit(self, address: str) -> bool:
        """Whether the key may log in now, from `address`."""
        if self.expires and self.expires < datetime.now(UTC):
            return False
        matched = [each for each in self.sources if _matches(each.removeprefix("!"), address)]
        return not self.sources or (bool(matched) and not any(m[0] == "!" for m in matched))

    def __str__(self) -> str:
        """In a form that `parse_options` reads the same in any time zone."""
        options = [
            self.sources and f'from="{",".join(self.sources)}"',
            self.expires and f'expiry-time="{self.expires:%Y%m%d%H%M%S}Z"',
            not self.needs_touch and "no-touch-required",
        ]
        return ",".join(option for option in options if isinstance(option, str))


def parse_options(text: str, *, of_authority: bool = False) -> KeyOptions:
    """Raises an error that names the option, for one that would not be obeyed."""
    sources: tuple[str, ...] = ()
    times, needs_touch, denies_terminal, position = [], True, None, 0
    while position < len(text):
        if not (match := _OPTION.match(text, position)):
            raise TermhostError(f'the option {text[position:]!a:.40} is not name or name="value"')
        name, value, position = match[1].lower(), match[2] or "", match.end()
        if name == "from":
            if sources:
                raise TermhostError("the option from is given twice")
            sources = tuple(map(_source, value.split(",")))
        elif name == "expiry-time":
            times.append(_time(value))
        elif name == "no-touch-required":
            needs_touch = False
        elif name in ("restrict", "no-pty", "pty"):
            denies_terminal = None if name == "pty" else name
        elif name not in _MOOT and not (of_authority and name == "cert-authority"):
            why = _CANNOT_OBEY.get(name, "termhost does not know it")
            raise TermhostError(f"the option {name:.40} cannot be obeyed: {why}")
    if denies_terminal:
        raise TermhostError(
            f"the option {denies_terminal} forbids a terminal, which every call needs; "
            "put pty after it"
        )
    return KeyOptions(sources, min(times, default=None), needs_touch)


def _source(pattern: str) -> str:
    pattern = pattern.strip().lower()
    wanted = pattern.removeprefix("!")
    if not _WILDCARD_ADDRESS.fullmatch(wanted):
        try:
            ip_network(wanted.replace("%", "?"))  # A zone may hold anything, even a quote.
        except ValueError:
            raise TermhostError(
                f"the option from has {wanted!a:.60}, which is not an address, a network such as "
                "10.0.0.0/8 or a pattern such as 10.0.*; termhost looks up no host names"
            ) from None
    return pattern


def _matches(pattern: str, address: str) -> bool:
    if _WILDCARD_ADDRESS.fullmatch(pattern):
        return fnmatchcase(address, pattern)
    return ip_address(address) in ip_network(pattern)


def _time(text: str) -> datetime:
    if match := _TIME.fullmatch(text):
        year, month, day, hour, minute, second = (int(part or 0) for part in match.groups()[:6])
        with suppress(ValueError, OverflowError, OSError):
            zone = UTC if match[7] else None
            moment = datetime(year, month, day, hour, minute, second, tzinfo=zone)
            if moment.timestamp() > 0:
                return moment.astimezone(UTC)
    raise TermhostError(
        f"the option expiry-time has {text!a:.40}, which is not YYYYMMDD[HHMM[SS]][Z]"
    )
