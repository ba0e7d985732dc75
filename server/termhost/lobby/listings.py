"""What the lobby's menus say of apps and sessions."""

import time
from collections.abc import Collection, Sequence

from termhost.ipc.messages import LiveSession
from termhost.lobby.layout import FAINT, OWN, STRONG, Item
from termhost.lobby.menus import Listing, span
from termhost.lobby.text import Field
from termhost.store.directory import Record

PLAYING_SECONDS = 300
"""A session outlives its call, so only one that was typed in this recently counts as played."""
PLAYERS_NAMED = 3


def app_item(name: str, title: Field, key: str, own: Record | None, players: Sequence[str]) -> Item:
    return Item(name, (title, _state(own), _who(players)), key)


def players_in(apps: Collection[str], others: Sequence[LiveSession]) -> list[str]:
    """`others` are from the watch list, so that nobody is named who could not be found there."""
    playing = (live for live in others if live.app in apps and live.idle_seconds < PLAYING_SECONDS)
    return list(dict.fromkeys(live.owner for live in playing))


def list_own(owned: Sequence[Record]) -> list[Item]:
    return [Item(record.id, (Field(record.app), _state(record))) for record in owned]


def list_watchable(sessions: Sequence[LiveSession]) -> Listing:
    items = []
    for live in sessions:
        idle = span(live.idle_seconds)
        fields = (
            Field(live.owner, STRONG),
            Field(live.app),
            Field(f"{live.columns}x{live.lines}", FAINT),
            Field(f"idle {idle}", short=idle),
            Field(f"{live.watchers} watching", FAINT),
        )
        items.append(Item(live.id, fields))
    return Listing(items)


def _state(record: Record | None) -> Field:
    if record is None:
        return Field("")
    state = "in use" if record.attached else "waiting" if record.pid else "ended, left"
    return Field(
        f"session {state} for {span(time.time() - record.since)}", OWN, state.split(",")[0]
    )


def _who(players: Sequence[str]) -> Field:
    if not players:
        return Field("")
    unnamed = len(players) - PLAYERS_NAMED
    named = ", ".join(players[:PLAYERS_NAMED]) + (f" +{unnamed}" if unnamed > 0 else "")
    return Field(f"playing: {named}", FAINT, f"{len(players)} playing")
