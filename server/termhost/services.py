"""What every call in a worker shares."""

from termhost.auth.access import AccessWatch
from termhost.auth.authenticator import Authenticator
from termhost.auth.counts import SharedCounts
from termhost.config import Settings
from termhost.router import SessionRouter
from termhost.store.database import Database
from termhost.store.directory import Directory
from termhost.store.state_dir import StateDir


class Services:
    """The parts of a worker that the frontends and the lobby use."""

    def __init__(
        self, settings: Settings, database: Database, router: SessionRouter, counts: SharedCounts
    ) -> None:
        self.settings = settings
        self.state = StateDir(settings.config.state_dir)
        self.router = router
        self.auth = Authenticator(settings, database, counts)
        self.access = AccessWatch(self.auth)
        self.directory = Directory(database)
