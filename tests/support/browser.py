"""Headless Chromium, driven by its DevTools protocol."""

import base64
import contextlib
import itertools
import json
import os
import signal
import subprocess

import websocket

from tests.support.programs import require
from tests.support.waiting import PATIENCE, until

FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
    --disable-component-update --disable-sync --disable-extensions --no-proxy-server
    --remote-debugging-port=0""".split()  # noqa: SIM905
ONLY_LOOPBACK = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
CTRL, SHIFT = 2, 8


class Browser:
    def __init__(self, folder):
        command = [require("chromium", "chromium"), *FLAGS, ONLY_LOOPBACK]
        command += [f"--user-data-dir={folder}", *["--no-sandbox"] * (os.geteuid() == 0)]
        self._process = subprocess.Popen(
            [*command, "about:blank"], stderr=subprocess.DEVNULL, start_new_session=True
        )
        self._numbers = itertools.count(1)
        self.events = []
        try:
            note = folder / "DevToolsActivePort"
            until(lambda: note.exists() and "\n" in note.read_text(), "Chromium", 3 * PATIENCE)
            port, path = note.read_text().split()
            self._link = websocket.create_connection(
                f"ws://127.0.0.1:{port}{path}", 2 * PATIENCE, suppress_origin=True
            )
        except BaseException:
            self.close()
            raise

    def ask(self, method, session=None, **params):
        number = next(self._numbers)
        request = {"id": number, "method": method, "params": params}
        self._link.send(json.dumps(request | ({"sessionId": session} if session else {})))
        while (reply := json.loads(self._link.recv())).get("id") != number:
            self.events.append(reply)
        assert "error" not in reply, reply
        return reply["result"]

    def close(self):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()


class Tab:
    def __init__(self, browser, url, size=(1000, 600), phone=False):
        self._browser = browser
        self._target = browser.ask("Target.createTarget", url="about:blank", newWindow=True)
        self._session = browser.ask("Target.attachToTarget", flatten=True, **self._target)
        for domain in ("Log", "Runtime"):
            self.ask(f"{domain}.enable")
        self.ask("Emulation.setFocusEmulationEnabled", enabled=True)
        self.ask("Emulation.setTouchEmulationEnabled", enabled=phone)
        self.resize(*size, phone)
        self.ask("Page.navigate", url=url)

    def ask(self, method, **params):
        return self._browser.ask(method, self._session["sessionId"], **params)

    def evaluate(self, expression):
        reply = self.ask("Runtime.evaluate", expression=expression, awaitPromise=True)
        assert "exceptionDetails" not in reply, reply
        return reply["result"].get("value")

    @property
    def text(self):
        """What is drawn, and not what xterm.js holds."""
        return self.evaluate("document.body?.innerText ?? ''").replace("\xa0", " ")

    @property
    def complaints(self):
        """Uncaught exceptions, and whatever the content security policy has blocked."""
        return [
            event["params"]
            for event in self._browser.events
            if event.get("sessionId") == self._session["sessionId"]
            if event["method"] == "Runtime.exceptionThrown"
            or event["params"].get("entry", {}).get("source") == "security"
        ]

    def expect(self, *texts):
        try:
            until(lambda: all(map(self.text.__contains__, texts)), texts)
        except AssertionError as error:
            raise AssertionError(f"{error}. The page:\n{self.text}\n{self.complaints}") from None
        return self

    def type(self, text):
        for number, line in enumerate(text.split("\r")):
            if number:
                self.press("Enter", 13)
            if line:
                self.ask("Input.insertText", text=line)
        return self

    def press(self, key, code, modifiers=0, **more):
        for kind in ("rawKeyDown", "keyUp"):
            fields = {"key": key, "windowsVirtualKeyCode": code, "modifiers": modifiers, **more}
            self.ask("Input.dispatchKeyEvent", type=kind, **fields)

    def click(self, selector):
        box = f"JSON.stringify(document.querySelector({selector!r}).getBoundingClientRect())"
        at = json.loads(self.evaluate(box))
        assert at["width"], f"{selector} is not shown"
        self.click_at(x=at["x"] + at["width"] / 2, y=at["y"] + at["height"] / 2)

    def click_at(self, **place):
        self.ask("Input.dispatchMouseEvent", type="mouseMoved", **place)
        for kind in ("mousePressed", "mouseReleased"):
            self.ask("Input.dispatchMouseEvent", type=kind, button="left", clickCount=1, **place)

    def resize(self, width, height, phone=False):
        metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": phone}
        self.ask("Emulation.setDeviceMetricsOverride", **metrics)

    def screenshot(self):
        return base64.b64decode(self.ask("Page.captureScreenshot")["data"])

    def close(self):
        self._browser.ask("Target.closeTarget", **self._target)
