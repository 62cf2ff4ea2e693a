"""Headless Chromium, and a server on loopback for it to read."""

import os
import shutil
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from selenium import webdriver

SUB_PATH = "/some/project"
FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-dev-shm-usage",  # containers have too little of it
    "--no-proxy-server",
)


def program(setting, *names):
    wanted = [os.environ[setting]] if os.environ.get(setting) else names
    found = next(filter(None, map(shutil.which, wanted)), None)
    if found is None:
        pytest.fail(
            f"{wanted[0]} was not found; install it (on Debian, `apt-get install chromium "
            f"chromium-driver`), or set {setting} to its path",
            pytrace=False,
        )
    return found


def start(profile):
    options = webdriver.ChromeOptions()
    options.binary_location = program("CHROMIUM", "chromium", "chromium-browser")
    for flag in (*FLAGS, f"--user-data-dir={profile}"):
        options.add_argument(flag)
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # the sandbox refuses to run as root
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    # Given a driver, Selenium neither downloads one nor sends statistics.
    service = webdriver.ChromeService(program("CHROMEDRIVER", "chromedriver"))
    return webdriver.Chrome(options, service)


class _Handler(SimpleHTTPRequestHandler):
    def translate_path(self, path):
        inside = path.startswith(f"{SUB_PATH}/")
        return super().translate_path(path.removeprefix(SUB_PATH) if inside else "/nothing")

    def log_message(self, *_):
        pass


@contextmanager
def static_host(folder):
    """The address of `folder`, which is served below the root, as on a shared host."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(_Handler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}{SUB_PATH}"
        finally:
            server.shutdown()
