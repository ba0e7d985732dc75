"""What every call in a worker shares."""

from termhost.auth.limiter import Tally
from termhost.config import Settings
from termhost.router import Switchboard
from termhost.store.accounts import Accounts
from termhost.store.database import Database
from termhost.store.directory import Directory
from termhost.store.guests import ResumeCodes
from termhost.store.state_dir import StateDir

FAILURE_MEMORY_SECONDS = 600
NEWCOMER_MEMORY_SECONDS = 3600


class Services:
    def __init__(self, settings: Settings, database: Database, switchboard: Switchboard) -> None:
        self.settings = settings
        self.state = StateDir(settings.config.state_dir)
        self.switchboard = switchboard
        self.accounts = Accounts(database)
        self.codes = ResumeCodes(database)
        self.directory = Directory(database)
        self.failures = Tally(settings, FAILURE_MEMORY_SECONDS)
        self.newcomers = Tally(settings, NEWCOMER_MEMORY_SECONDS)
