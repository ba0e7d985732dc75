"""A call's stay on a session in this process, from its first frame to a tidy terminal."""

import asyncio
import contextlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from curterm import CurtermError, Window, read_dump, scr_restore
from termhost import log
from termhost.apps.keeper_client import KeeperStalled
from termhost.attach.history import HistoryFeed
from termhost.attach.player import Player
from termhost.attach.watcher import Watcher
from termhost.calls.call import HungUp
from termhost.calls.prompts import offer_fresh_start, with_status
from termhost.calls.scheduler import FrameScheduler
from termhost.calls.terminal import CallerTerminal
from termhost.emulator import Place
from termhost.sessions.manager import Sessions
from termhost.sessions.outcome import TAKEN_OVER, AttachRequest, Ending, Outcome
from termhost.sessions.session import Session
from termhost.sessions.stored_output import decode
from termhost.util.turns import Turns

UNNOTICED_SECONDS = 0.1
RECOVERING = "Restoring your session..."


async def attach(sessions: Sessions, request: AttachRequest, terminal: CallerTerminal) -> Outcome:
    try:
        session = await _find(sessions, request, terminal)
        if session is None:
            outcome = Outcome(Ending.MISSING)
        elif request.rejoining and session.player and session.player.holder != request.holder:
            outcome = Outcome(Ending.DISMISSED, TAKEN_OVER)
        elif request.watching:
            outcome = await _watch(session, terminal, request)
        elif session.pid is None:
            outcome = await _show_last_screen(sessions, session, terminal)
        else:
            outcome = await _play(sessions, session, terminal, request)
    except HungUp:
        return Outcome(Ending.HUNG_UP)
    except KeeperStalled as error:
        outcome = Outcome(Ending.DISMISSED, f"Please try again later: {error}.", 1)
    except asyncio.CancelledError:
        # The server is stopping. A terminal that will come back for its screen keeps it.
        if not terminal.info.token:
            terminal.print("")
        raise
    terminal.print("")
    if request.has_lobby and outcome.ending is not Ending.HUNG_UP:
        await sessions.publish()  # The lobby is about to read it.
    return outcome


async def _find(
    sessions: Sessions, request: AttachRequest, terminal: CallerTerminal
) -> Session | None:
    """While the session is still being recovered, its player sees its screen dump."""
    dump = sessions.dump_while_recovering(request.session)
    # A terminal with a token is still showing the session's screen.
    if dump is None or request.watching or terminal.info.token:
        return await sessions.find(request.session)
    finding = asyncio.create_task(sessions.find(request.session))
    finding.add_done_callback(lambda _: terminal.wake())
    try:
        await asyncio.wait([finding], timeout=UNNOTICED_SECONDS)
        if not finding.done():
            await _show_dump(dump, terminal, until=finding.done)
        return finding.result()
    finally:
        finding.cancel()


async def _show_dump(dump: Path, terminal: CallerTerminal, until: Callable[[], bool]) -> None:
    with contextlib.suppress(CurtermError, OSError):
        scr_restore(await asyncio.to_thread(read_dump, dump))
    picture = Window(terminal.screen.virtual.rows)
    with FrameScheduler(terminal, lambda: with_status(picture, terminal.size, RECOVERING)):
        while not until():
            await terminal.wait()


async def _play(
    sessions: Sessions, session: Session, terminal: CallerTerminal, request: AttachRequest
) -> Outcome:
    try:
        outcome = await Player(session, terminal, request).run()
    finally:
        owner = session.description.user
        log.info("detach", address=terminal.info.address, user=owner, session=session.id)
        if session.description.ends_with_call:
            sessions.end(session, "its call ended")
    if outcome.ending is Ending.LOBBY and session.player is None:
        session.describe(token="")  # A client that reconnects has left this app behind.
    if outcome.ending is Ending.EXITED:
        window = session.window()
        await decode(window, Turns())
        terminal.screen.virtual = window
        if terminal.screen.physical is None:
            terminal.screen.doupdate()
        terminal.screen.endwin(keep=True)
        return replace(outcome, left_output=bool(window.text.strip()))
    return outcome


async def _watch(session: Session, terminal: CallerTerminal, request: AttachRequest) -> Outcome:
    limit = session.watcher_limit
    if not session.watchable:
        return Outcome(Ending.DISMISSED, "That session cannot be watched.", status=1)
    if session.watcher_count >= limit:
        return Outcome(Ending.DISMISSED, f"That session has its limit of {limit} watchers.", 1)
    log.info("watch", address=terminal.info.address, user=request.user, session=session.id)
    return await Watcher(session, terminal, request.user, request.sender).run()


async def _show_last_screen(
    sessions: Sessions, session: Session, terminal: CallerTerminal
) -> Outcome:
    status = session.description.status
    news = f"The program ended with status {status}." if status else "The program ended."
    emulator = session.program.emulator
    if emulator and emulator.history.start < emulator.history.end.line:
        feed = HistoryFeed(emulator, terminal, Place(emulator.history.start))
        feed.leave(Ending.EXITED, session.window)
        await feed.paint_last_frame()
        terminal.print("")
    terminal.screen.virtual = session.window()
    again = await offer_fresh_start(terminal, news)
    sessions.end(session, "its program had ended")
    await sessions.publish()
    return Outcome(Ending.RESTART if again else Ending.EXITED, status=status or 0)
