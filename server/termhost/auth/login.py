"""The dialogue that ends with a user's name: `login:`, a guest's code, or registration."""

from termhost import log, names
from termhost.auth.credentials import Credentials
from termhost.calls.prompts import ask
from termhost.calls.terminal import CallerTerminal
from termhost.errors import TermhostError
from termhost.services import Services
from termhost.store.guests import new_guest
from termhost.store.passwords import MAX_PASSWORD_LENGTH

MIN_PASSWORD_LENGTH = 8
MAX_PROMPTS = 10


class Login:
    def __init__(
        self, services: Services, terminal: CallerTerminal, credentials: Credentials
    ) -> None:
        self._services, self._terminal, self._credentials = services, terminal, credentials

    async def prompt(self) -> str:
        config = self._services.settings.config
        if config.banner:
            self._terminal.print(config.banner.rstrip() + "\n\n")
        if config.auth.guests:
            self._terminal.print(
                f"Log in as {names.GUEST}, or type your resume code to carry on.\n"
            )
        if config.auth.registration:
            self._terminal.print(f"Log in as {names.NEW} to make an account.\n")
        for _ in range(MAX_PROMPTS):
            name = (await ask(self._terminal, "login: ")).strip().lower()
            if name and (user := await self.proceed_as(name)):
                return user
            if name:
                self._terminal.print("Login incorrect\n")
            if self._credentials.exhausted:
                break
        raise TermhostError("Too many failed logins.")

    async def proceed_as(self, name: str) -> str | None:
        auth = self._services.settings.config.auth
        if name == names.GUEST and auth.guests:
            return await self._guest()
        if name == names.NEW and auth.registration:
            return await self._register()
        if self._credentials.is_code(name):
            return await self._credentials.check_code(name)
        if auth.guests and auth.any_name_is_guest and not await self._credentials.account(name):
            return await self._guest()
        password = await ask(
            self._terminal, "Password: ", secret=True, limit=MAX_PASSWORD_LENGTH + 1
        )
        return name if await self._credentials.check_password(name, password) else None

    async def greet_key_holder(self, guest: str) -> None:
        """A guest known by a key gets a code too, for calling from where the key is not."""
        if not await self._services.codes.renew(guest):
            self._credentials.count_new_user()
            code = await self._services.codes.issue(guest)
            self._terminal.print(
                f"Your SSH key brings you back here, and so does the code {code}.\n"
            )

    async def _guest(self) -> str | None:
        self._credentials.count_new_user()
        guest = new_guest()
        code = await self._services.codes.issue(guest)
        self._terminal.print(f"Your resume code is {code}. Keep it to come back to your session.\n")
        # Also what keeps a scanner that tries guest/guest from starting anything.
        earlier = await ask(self._terminal, "Press Enter to start, or type an earlier code: ")
        if not earlier.strip():
            return guest
        known = await self._credentials.check_code(earlier.strip())
        if known not in (None, guest):
            await self._services.codes.withdraw(guest)
            self._services.new_users.take_back(self._terminal.info.address)
        return known

    async def _register(self) -> str:
        # Counted from the start, as the dialogue tells which names are taken.
        self._credentials.count_new_user()
        for _ in range(MAX_PROMPTS):
            name = (await ask(self._terminal, "Choose a name: ")).strip().lower()
            if not names.is_account_name(name):
                self._terminal.print(f"Sorry, {names.RULE}.\n")
            elif self._is_reserved(name) or await self._credentials.account(name):
                self._terminal.print(f"Sorry, the name {name} is taken.\n")
            else:
                password = await choose_password(self._terminal)
                await self._services.accounts.add(name, password)
                log.info("registered", address=self._terminal.info.address, user=name)
                return name
        raise TermhostError("Too many tries.")

    def _is_reserved(self, name: str) -> bool:
        """A name that the configuration gives rights to is for the operator to hand out."""
        config = self._services.settings.config
        return any(listener.user == name for listener in config.listen) or any(
            name in (app.users or ()) for app in config.apps.values()
        )


async def choose_password(terminal: CallerTerminal) -> str:
    limit = MAX_PASSWORD_LENGTH + 1
    for _ in range(MAX_PROMPTS):
        password = await ask(terminal, "Choose a password: ", secret=True, limit=limit)
        if not MIN_PASSWORD_LENGTH <= len(password) <= MAX_PASSWORD_LENGTH:
            terminal.print(
                f"A password has {MIN_PASSWORD_LENGTH} to {MAX_PASSWORD_LENGTH} characters.\n"
            )
        elif password != await ask(terminal, "The same password again: ", secret=True, limit=limit):
            terminal.print("The two differ.\n")
        else:
            return password
    raise TermhostError("Too many tries.")
