"""Logins that the host program decides on, in place of the accounts in the database."""

import inspect
import secrets
from collections import Counter
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field

from termhost import log
from termhost.auth.login import Login, Method
from termhost.errors import TermhostError


@dataclass(frozen=True, eq=False)
class Password:
    """A password that a caller has given. Two are compared in constant time."""

    text: str = field(repr=False)
    address: str = ""
    """The caller's. Comparisons leave it out."""

    def __eq__(self, other: object) -> bool:
        if not (isinstance(other, Password) and isinstance(other.text, str)):
            return False
        return isinstance(self.text, str) and secrets.compare_digest(
            self.text.encode(errors="surrogatepass"), other.text.encode(errors="surrogatepass")
        )

    def __hash__(self) -> int:
        return hash(self.text)


@dataclass(frozen=True)
class PublicKey:
    """An SSH key that a caller has offered, as a `.pub` file has it, less the comment."""

    text: str
    address: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "text", " ".join(self.text.split()[:2]))


Authenticate = Callable[[str, Password | PublicKey], bool | Awaitable[bool]]


class HostLogins:
    """Asks the host program once for each attempt, and knows whose logins it has since revoked.

    No password is kept. A login's credential is how often its user had been revoked before it.
    """

    def __init__(self, authenticate: Authenticate) -> None:
        self._authenticate = authenticate
        self._revocations: Counter[str] = Counter()

    def credential_of(self, user: str) -> str:
        return str(self._revocations[user])

    def revoke(self, user: str) -> None:
        self._revocations[user] += 1

    def has_revoked(self, login: Login) -> bool:
        return login.method is Method.HOST and login.credential != self.credential_of(login.user)

    async def admits(self, user: str, offered: Password | PublicKey) -> bool:
        try:
            answer = self._authenticate(user, offered)
            verdict = await answer if inspect.isawaitable(answer) else answer
        except Exception as error:
            log.failure("authenticate-failed", error, address=offered.address)
            raise TermhostError("Logins cannot be checked just now. Please try later.") from None
        return bool(verdict)
