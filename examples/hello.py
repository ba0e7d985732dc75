"""Run this, and then `ssh -t -p 2222 guest@127.0.0.1`."""

import asyncio

import curterm
import termhost


async def hello(session: termhost.AppSession) -> None:
    async for event in session:
        if isinstance(event, curterm.Text):
            if "q" in event.text:
                return
            session.state["keys"] = session.state.get("keys", 0) + len(event.text)
        keys = session.state.get("keys", 0)
        session.window.erase()
        session.window.box(title=f"Hello, {session.user}")
        session.window.addtext(2, 2, f"Keys pressed: {keys}. q quits.")
        session.refresh()


async def main() -> None:
    config = {"state_dir": "hello-state", "auth": {"guests": True}}
    async with termhost.serve(config, apps={"hello": hello}) as host:
        await host.serve_forever()


if __name__ == "__main__":
    asyncio.run(main())
