"""Headless Chromium, through the few WebDriver calls that the tests need."""

import base64
import contextlib
import json
import os
import re
import shutil
import subprocess
import urllib.request

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
DRIVER = shutil.which("chromedriver")
needs_browser = pytest.mark.skipif(
    not (CHROMIUM and DRIVER), reason="there is no chromium with chromedriver on PATH"
)
_FLAGS = [
    "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
    "--disable-background-networking", "--disable-component-update", "--disable-dev-shm-usage",
    "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]  # fmt: skip
direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class Browser(contextlib.ExitStack):
    def __init__(self):
        super().__init__()
        driver = self.enter_context(
            subprocess.Popen([DRIVER, "--port=0"], stdout=subprocess.PIPE, text=True)
        )
        self.callback(driver.terminate)
        started = (re.search(r"successfully on port (\d+)", line) for line in driver.stdout)
        self._url = f"http://127.0.0.1:{next(filter(None, started))[1]}/session"
        options = {"binary": CHROMIUM, "args": _FLAGS + ["--no-sandbox"] * (os.geteuid() == 0)}
        wanted = {"goog:chromeOptions": options, "goog:loggingPrefs": {"browser": "ALL"}}
        self._url += "/" + self._call("", capabilities={"alwaysMatch": wanted})["sessionId"]
        self.callback(self._call, "", "DELETE")

    def open(self, url):
        self._call("/url", url=url)

    def resize(self, width, height):
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": width < 600}
        self._call("/goog/cdp/execute", cmd="Emulation.setDeviceMetricsOverride", params=size)

    def value(self, expression):
        return self._call("/execute/sync", script=f"return {expression}", args=[])

    def text(self, selector):
        return self.value(f"document.querySelector({selector!r}).innerText")

    def count(self, selector):
        return self.value(f"document.querySelectorAll({selector!r}).length")

    def errors(self):
        return [
            e["message"] for e in self._call("/se/log", type="browser") if e["level"] == "SEVERE"
        ]

    def screenshot(self, path):
        path.write_bytes(base64.b64decode(self._call("/screenshot", "GET")))

    def _call(self, path, method="POST", **body):
        data = json.dumps(body).encode() if method == "POST" else None
        request = urllib.request.Request(self._url + path, data, method=method)
        with direct.open(request, timeout=120) as answer:
            return json.load(answer)["value"]
