"""What every call in a worker shares."""

from termhost.auth.limiter import AddressLimiter
from termhost.config import Settings
from termhost.router import SessionRouter
from termhost.store.accounts import Accounts
from termhost.store.database import Database
from termhost.store.directory import Directory
from termhost.store.guests import ResumeCodes
from termhost.store.state_dir import StateDir

FAILURE_MEMORY_SECONDS = 600
NEW_USER_MEMORY_SECONDS = 3600


class Services:
    def __init__(self, settings: Settings, database: Database, router: SessionRouter) -> None:
        self.settings = settings
        self.state = StateDir(settings.config.state_dir)
        self.router = router
        self.accounts = Accounts(database)
        self.codes = ResumeCodes(database)
        self.directory = Directory(database)
        self.failures = AddressLimiter(settings, FAILURE_MEMORY_SECONDS)
        self.new_users = AddressLimiter(settings, NEW_USER_MEMORY_SECONDS)
