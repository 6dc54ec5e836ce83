"""Starting a server and Chromium, with neither able to reach beyond this machine."""

import os
import re
import shutil
import socket
import subprocess
import sys
from contextlib import contextmanager

_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


def find_chromium():
    names = [os.environ.get("ABMSIM_CHROMIUM"), "chromium", "chromium-browser", "google-chrome"]
    return next(filter(None, map(shutil.which, filter(None, names))), None)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=find_chromium(), args=_FLAGS)


@contextmanager
def closed_port():
    """A loopback port that refuses connections for as long as it is held."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


@contextmanager
def started(command, **options):
    """Run a Python server whose only source of missing browser files is a closed port."""
    with closed_port() as port:
        settings = {
            "SOLARA_ASSETS_CDN": f"http://127.0.0.1:{port}/",
            "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
            "no_proxy": "127.0.0.1",
        }
        with subprocess.Popen(command, env=os.environ | settings, text=True, **options) as process:
            try:
                yield process
            finally:
                process.kill()


@contextmanager
def served(*arguments, **options):
    """Run `abmsim serve` on a free port, and yield its address."""
    command = [sys.executable, "-m", "abmsim", "serve", *arguments, "--port", "0"]
    with started(command, stdout=subprocess.PIPE, **options) as process:
        yield re.search(r"http://\S+", process.stdout.readline())[0]
