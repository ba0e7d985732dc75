"""The apps as menus within menus, as their `menu` and `key` settings arrange them."""

from collections.abc import Collection, Mapping, Sequence
from string import ascii_lowercase
from typing import TypeVar

from termhost.config import App
from termhost.ipc.messages import LiveSession
from termhost.lobby.layout import STRONG, Item
from termhost.lobby.listings import app_item, players_in
from termhost.lobby.menus import Listing
from termhost.lobby.text import Field
from termhost.store.directory import Record

T = TypeVar("T")


class Branch:
    """One menu: its apps and its sub-menus, in the order of the configuration.

    A sub-menu's item is named by its path and a slash, which no app's name has.
    """

    def __init__(self, apps: Mapping[str, App], keys: Mapping[str, str], path: str = "") -> None:
        self.path, self._keys = path, keys
        self.apps = {name: app for name, app in apps.items() if _place(app).startswith(path)}
        """Those of its sub-menus too."""
        self._entries: dict[str, list[str]] = {}
        for name, app in self.apps.items():
            below = _place(app).removeprefix(path).partition("/")[0]
            self._entries.setdefault(f"{path}{below}/" if below else name, []).append(name)

    @property
    def fixed_keys(self) -> set[str]:
        return set(map(self._key, self._entries)) - {""}

    def listing(self, owned: Sequence[Record], others: Sequence[LiveSession] = ()) -> Listing:
        """A sub-menu's item speaks for all the apps below it."""
        items: list[Item] = []
        for entry, names in self._entries.items():
            if app := self.apps.get(entry):
                recorded = " (recorded)" if app.record or app.ttyrec_dir else ""
                title = Field((app.title or entry) + recorded)
            else:
                title = Field(entry.removeprefix(self.path), STRONG)
            own = next((record for record in owned if record.app in names), None)
            items.append(app_item(entry, title, self._key(entry), own, players_in(names, others)))
        count = len(players_in(self.apps, others))
        return Listing(items, f"{count} playing" if count else "")

    def _key(self, entry: str) -> str:
        app = self.apps.get(entry)
        return (app.key if app else self._keys.get(entry.removesuffix("/"))) or ""


def giving_way(commands: Mapping[str, T], taken: Collection[str]) -> dict[str, T]:
    """`commands`, with a free letter for each whose key is `taken`."""
    free = [key for key in ascii_lowercase if key not in (*commands, *taken, "q")]
    return {(free.pop() if key in taken and free else key): each for key, each in commands.items()}


def _place(app: App) -> str:
    return f"{app.menu}/" if app.menu else ""
