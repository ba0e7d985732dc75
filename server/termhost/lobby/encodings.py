"""The lobby's dialogue in which a player says what encoding an app of theirs writes."""

from termhost.lobby.caller import Caller
from termhost.lobby.menus import Menu

_KNOWN_AS = {
    "utf-8": "also for DECgraphics and plain ASCII",
    "cp437": "IBMgraphics",
    "latin-1": "ISO 8859-1",
    "ascii": "",
}


async def choose_encoding(caller: Caller) -> str:
    directory = caller.services.directory
    apps = {name: app for name, app in caller.apps.items() if app.encodings}
    chosen = await directory.encodings_of(caller.identity)
    present = {name: app.encoding_for(chosen.get(name)) for name, app in apps.items()}
    items = [(app.title or name, present[name]) for name, app in apps.items()]
    choice = 0 if len(apps) == 1 else await Menu("Which app?", items).choose(caller.terminal)
    if not isinstance(choice, int):
        return ""
    name, app = list(apps.items())[choice]
    offered = list(dict.fromkeys([app.encoding, *app.encodings]))
    menu = Menu(
        f"What does {name} write, with your options?",
        [(each, _KNOWN_AS[each], "now" * (each == present[name])) for each in offered],
        note="This is about the app, not your terminal.",
    )
    choice = await menu.choose(caller.terminal)
    if not isinstance(choice, int):
        return ""
    await directory.choose_encoding(caller.identity, name, offered[choice])
    return f"{name} is read as {offered[choice]} from the next time that it starts."
