"""The dialogue that ends with a login: `login:`, a guest's code, or registration."""

from termhost import log, names
from termhost.auth.authenticator import Authenticator
from termhost.auth.banner import load_banner, print_banner
from termhost.auth.credentials import Claim, Credentials
from termhost.auth.login import Login, Method
from termhost.calls.identify import identify_terminal
from termhost.calls.prompts import Declined, ask
from termhost.calls.terminal import CallerTerminal
from termhost.config import Listener
from termhost.errors import TermhostError
from termhost.store.guests import code_hash, new_guest
from termhost.store.passwords import MAX_PASSWORD_LENGTH, check_choice

MIN_PASSWORD_LENGTH = 8
MAX_PROMPTS = 10


class LoginDialogue:
    """Asks on the caller's terminal for whatever the frontend's protocol has not settled."""

    def __init__(
        self, auth: Authenticator, terminal: CallerTerminal, credentials: Credentials
    ) -> None:
        self._auth, self._terminal, self._credentials = auth, terminal, credentials

    async def run(
        self, listener: Listener, settled: Login | Claim | None, command: str = ""
    ) -> Login:
        if not listener.asks_login:
            identity = await self._auth.identity(listener.user) if listener.user else new_guest()
            return Login(identity, Method.LISTENER)
        only_watches = command.split()[:1] == [names.WATCH]
        if (
            settled is Claim.SHARED
            and only_watches
            and self._auth.settings.config.auth.anonymous_watching
        ):
            settled = Claim.WATCHER
        if settled is None or settled is Claim.SHARED:
            return await self._prompt()
        if isinstance(settled, Claim):
            if login := await self._follow(settled):
                return login
            raise TermhostError("Login incorrect")
        if settled.is_guest and settled.method is Method.KEY:
            await self._greet_key_holder(settled.user)
        return settled

    async def _prompt(self) -> Login:
        config = self._auth.settings.config
        print_banner(self._terminal, await load_banner(config))
        if config.auth.guests:
            self._terminal.print(
                f"Log in as {names.GUEST}, or type your resume code to carry on.\n"
            )
        if config.auth.registration:
            self._terminal.print(f"Log in as {names.NEW} to make an account.\n")
        if config.auth.anonymous_watching:
            self._terminal.print(f"Log in as {names.WATCH} to watch without an account.\n")
        for _ in range(MAX_PROMPTS):
            typed = await self._ask_name()
            if typed.isupper():
                # A Commodore's small letters are ASCII's capitals: its password needs its type.
                await identify_terminal(self._terminal)
            name = typed.strip().lower()
            if name and (login := await self._follow(await self._credentials.claim(name), name)):
                return login
            if name:
                self._terminal.print("Login incorrect\n")
            if self._credentials.exhausted:
                break
        raise TermhostError("Too many failed logins.")

    async def _ask_name(self) -> str:
        """Line noise holds Ctrl-C and Ctrl-D as often as any byte, so only SSH's end the call."""
        while True:
            try:
                return await ask(self._terminal, "login: ", type_ahead=True)
            except Declined:
                if self._terminal.info.protocol == "ssh":
                    raise

    async def _follow(self, claim: Claim, name: str = "") -> Login | None:
        if claim is Claim.GUEST:
            return await self._guest()
        if claim is Claim.NEW:
            return await self._register()
        if claim is Claim.WATCHER:
            return Login(new_guest(), Method.NONE)
        if claim is Claim.CODE:
            return await self._credentials.check_code(name)
        password = await ask(
            self._terminal, "Password: ", secret=True, limit=MAX_PASSWORD_LENGTH + 1
        )
        return await self._credentials.check_password(name, password)

    async def _greet_key_holder(self, guest: str) -> None:
        """A guest known by a key gets a code too, for calling from where the key is not."""
        if not await self._auth.codes.renew(guest):
            self._credentials.count_new_user()
            code = await self._auth.codes.issue(guest)
            self._terminal.print(
                f"Your SSH key brings you back here, and so does the code {code}.\n"
            )

    async def _guest(self) -> Login | None:
        self._credentials.count_new_user()
        guest = new_guest()
        code = await self._auth.codes.issue(guest)
        self._terminal.print(f"Your resume code is {code}. Keep it to come back to your session.\n")
        # Waiting here also keeps a scanner that tries guest/guest from starting an app.
        earlier = await ask(self._terminal, "Press Enter to start, or type an earlier code: ")
        if not earlier.strip():
            return Login(guest, Method.CODE, code_hash(code))
        known = await self._credentials.check_code(earlier.strip())
        if known and known.user != guest:
            await self._auth.codes.withdraw(guest)
            self._credentials.uncount_new_user()
        return known

    async def _register(self) -> Login:
        # Counted before any question, because the answers reveal which names are taken.
        self._credentials.count_new_user()
        for _ in range(MAX_PROMPTS):
            name = (await ask(self._terminal, "Choose a name: ", type_ahead=True)).strip().lower()
            if not names.is_account_name(name):
                self._terminal.print(f"Sorry, {names.RULE}.\n")
            elif self._auth.is_reserved(name) or await self._auth.account(name):
                self._terminal.print(f"Sorry, the name {name} is taken.\n")
            else:
                password = await choose_password(self._terminal)
                login = await self._auth.register(name, password)
                log.info("registered", address=self._terminal.info.address, user=name)
                return login
        raise TermhostError("Too many tries.")


async def choose_password(terminal: CallerTerminal) -> str:
    limit = MAX_PASSWORD_LENGTH + 1
    for _ in range(MAX_PROMPTS):
        password = await ask(terminal, "Choose a password: ", secret=True, limit=limit)
        if problem := _problem_with(password):
            terminal.print(f"{problem}\n")
        elif password != await ask(terminal, "The same password again: ", secret=True, limit=limit):
            terminal.print("The two differ.\n")
        else:
            return password
    raise TermhostError("Too many tries.")


def _problem_with(password: str) -> str | None:
    if not MIN_PASSWORD_LENGTH <= len(password) <= MAX_PASSWORD_LENGTH:
        return f"A password has {MIN_PASSWORD_LENGTH} to {MAX_PASSWORD_LENGTH} characters."
    try:
        check_choice(password)
    except TermhostError as error:
        return f"Sorry, {error}."
    return None
