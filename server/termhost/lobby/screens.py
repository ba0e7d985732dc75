"""The lobby's own screens: the apps, sessions to watch, recordings, and the account."""

from collections.abc import Awaitable, Callable

from termhost import names
from termhost.auth.banner import load_banner
from termhost.calls.call import HungUp
from termhost.calls.prompts import Declined, ask
from termhost.errors import TermhostError
from termhost.ipc.messages import LiveSession
from termhost.lobby.account import add_key, change_password, new_code, remove_key
from termhost.lobby.caller import Caller
from termhost.lobby.encodings import choose_encoding
from termhost.lobby.listings import list_own, list_watchable
from termhost.lobby.menus import QUIT, REFRESH_SECONDS, Listing, Menu
from termhost.lobby.recordings import replay
from termhost.lobby.tree import Branch, giving_way
from termhost.sessions.outcome import Ending, Outcome
from termhost.store.database import DatabaseUnavailable

Action = Callable[[Caller], Awaitable[str]]
"""Returns a note for the next screen."""


async def run_lobby(caller: Caller, path: str = "") -> None:
    """Show the main menu, or the sub-menu at `path`, until the caller leaves it."""
    note = entry = ""
    while True:
        # A reload does not renumber the apps under the caller's fingers.
        branch = Branch(caller.apps, caller.services.settings.config.menu_keys, path)
        actions = {} if path else giving_way(_actions(caller), branch.fixed_keys)
        commands = {key: label for key, (label, _) in actions.items()}
        menu = await _apps_menu(caller, branch, commands, note, start_at=entry)
        choice, note = await caller.choose(menu), ""
        entry = menu.selected
        if choice == QUIT:
            return
        try:
            if isinstance(choice, str):
                note = await actions[choice][1](caller)
            elif entry in branch.apps:
                note = await _enter(caller, entry)
            else:
                await run_lobby(caller, entry)
        except Declined:
            pass
        except DatabaseUnavailable:
            raise
        except TermhostError as error:
            note = str(error)


async def _apps_menu(
    caller: Caller, branch: Branch, commands: dict[str, str], note: str, start_at: str
) -> Menu:
    async def refresh() -> Listing:
        watched = any(app.watch for app in branch.apps.values())
        live = await caller.watchable(max_age=REFRESH_SECONDS) if watched else []
        others = [each for each in live if each.owner != caller.spelling]
        return branch.listing(await caller.sessions(), others)

    # The players come with the first refresh, so that a slow node does not hold up the menu.
    return Menu(
        branch.path.removesuffix("/") or f"Welcome, {caller.spelling}",
        branch.listing(await caller.sessions()).items,
        commands | {QUIT: "back" if branch.path else "quit"},
        "" if branch.path else await load_banner(caller.services.settings.config),
        note,
        empty="There is no app here for you.",
        start_at=start_at,
        refresh=refresh,
    )


async def _enter(caller: Caller, app: str) -> str:
    return await note_after(caller, await caller.enter(app))


async def note_after(caller: Caller, outcome: Outcome) -> str:
    if outcome.ending is Ending.HUNG_UP:
        raise HungUp
    if outcome.ending is Ending.EXITED and outcome.left_output:
        await ask(caller.terminal, "Press Enter for the lobby. ", secret=True)
    return outcome.message


async def watch_someone(caller: Caller) -> str:
    sessions: list[LiveSession] = []

    async def refresh(max_age: float = REFRESH_SECONDS) -> Listing:
        sessions[:] = await caller.watchable(max_age=max_age)
        return list_watchable(sessions)

    note = last = ""
    while True:
        menu = Menu(
            "Watch a session",
            (await refresh(max_age=0)).items,
            {"r": "refresh", QUIT: "back"},
            note=note,
            empty="Nobody can be watched just now.",
            start_at=last,
            refresh=refresh,
        )
        choice, note = await caller.choose(menu), ""
        last = menu.selected
        if choice == QUIT:
            return ""
        if isinstance(choice, int):
            note = await note_after(caller, await caller.watch(sessions[choice]))


def _actions(caller: Caller) -> dict[str, tuple[str, Action]]:
    apps = caller.apps.values()
    actions: dict[str, tuple[str, Action]] = {"e": ("end a session", _end_session)}
    if any(app.watch for app in apps):
        actions["w"] = "watch", watch_someone
    if any(app.record or app.ttyrec_dir for app in apps):
        actions["r"] = "recordings", replay
    if any(app.encodings for app in apps) and not caller.is_anonymous:
        actions["o"] = "encoding", choose_encoding
    if caller.listener.asks_login and names.is_guest(caller.user):
        actions["c"] = "new resume code", new_code
    elif caller.listener.asks_login:
        actions["p"] = "password", change_password
        actions["k"] = "add a key", add_key
        actions["d"] = "your keys", remove_key
    return actions


async def _end_session(caller: Caller) -> str:
    owned = await caller.sessions()
    if not owned:
        return "You have no sessions."
    choice = await Menu("End which session?", list_own(owned)).choose(caller.terminal)
    if not isinstance(choice, int):
        return ""
    record = owned[choice]
    answer = await ask(caller.terminal, f"End {record.app}? Unsaved work in it is lost. (y/n) ")
    if not answer.lower().startswith("y"):
        return ""
    await caller.services.router.kill(record.id, "its owner ended it")
    return f"Your session of {record.app} has ended."
