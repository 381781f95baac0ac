"""The real command in a real browser, for the tests, the benchmark and the screenshots."""

import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

LAPTOP, TABLET = {"width": 1366, "height": 768}, {"width": 820, "height": 1180}
PHONE = {"width": 390, "height": 844}
DRAWN = """!!document.querySelector("main h1") && !document.body.classList.contains("busy")
    && [...document.querySelectorAll("[data-plot]")].every((plot) => plot.ariaBusy === "false")"""


@contextmanager
def serving(folder):
    """`twin dashboard` on a free port of the loopback address. Yields its address and its process."""
    command = [sys.executable, "-m", "twin", "dashboard", str(folder), "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())[0], server
        finally:
            server.send_signal(signal.SIGINT)
            try:
                server.wait(30)
            finally:
                server.kill()


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


def tabs_of(page):
    """The slugs of the pages that the runs in view have."""
    links = page.locator("#tabs a:not(.all-runs)").all()
    return [link.get_attribute("href")[1:].partition("?")[0] for link in links]


def wait_until_drawn(page, also="true"):
    page.wait_for_function(f"() => {DRAWN} && ({also})", polling=100)
