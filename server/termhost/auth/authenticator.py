"""What the logins of one worker share."""

from termhost import names
from termhost.auth.counts import SharedCounts
from termhost.auth.limiter import AddressLimiter
from termhost.config import Settings
from termhost.store.accounts import Account, Accounts
from termhost.store.database import Database
from termhost.store.guests import ResumeCodes

FAILURE_MEMORY_SECONDS = 600
NEW_USER_MEMORY_SECONDS = 3600


class Authenticator:
    """Knows who has an account or a resume code, and what each address has tried lately."""

    def __init__(self, settings: Settings, database: Database, counts: SharedCounts) -> None:
        self.settings = settings
        self.accounts = Accounts(database)
        self.codes = ResumeCodes(database)
        self.failures = AddressLimiter(settings, counts, "failures", FAILURE_MEMORY_SECONDS)
        self.new_users = AddressLimiter(settings, counts, "new users", NEW_USER_MEMORY_SECONDS)

    async def account(self, name: str) -> Account | None:
        host = self.settings.host_account
        stored = await self.accounts.get(name) if names.is_account_name(name) else None
        if host and host.name == name:
            keys = host.keys + (stored.keys if stored else [])
            return Account(name, host.password_hash, keys)
        return stored

    def is_reserved(self, name: str) -> bool:
        """Whether the configuration gives `name` rights, so only the operator may hand it out."""
        config = self.settings.config
        return any(listener.user == name for listener in config.listen) or any(
            name in (app.users or ()) for app in config.apps.values()
        )
