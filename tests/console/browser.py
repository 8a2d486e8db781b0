"""The console in headless Chromium, worked as a person would: by what things are called."""

import os
import shutil
from pathlib import Path

from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.keys import Keys

from support.expect import eventually
from support.sandbox import run

WIDE, NARROW = (1360, 900), (360, 740)

FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
         "--disable-background-networking", "--disable-component-update", "--no-proxy-server",
         "--disable-dev-shm-usage", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost"]

NAME = """const name = (e) => e.getAttribute("aria-label")
    || (e.labels && e.labels[0] || e).textContent.trim();"""
FIND = NAME + """
    const scope = document.querySelector("dialog[open]") || document;
    return [...scope.querySelectorAll("a, button, input, textarea")]
        .findLast((e) => name(e) === arguments[0] && e.checkVisibility());"""
SETTLED = """return document.querySelector("#page[aria-busy=false]")
    && !document.querySelector("[aria-disabled]")"""


def _key_hash(certificate):
    script = ("openssl x509 -pubkey -noout | openssl pkey -pubin -outform der"
              " | openssl dgst -sha256 -binary | base64")
    return run(["sh", "-c", script], certificate.read_text()).stdout.strip()


def _program(name):
    path = shutil.which(name)
    assert path, f"{name} is missing: run contrib/install-packages browser"
    return path


class Browser:
    """With `keyboard` set, it reaches each control with Tab and never clicks."""

    def __init__(self, sandbox, folder):
        self.url = f"{sandbox.url}/console/"
        self.downloads = folder / "downloads"
        self.keyboard = False
        options = webdriver.ChromeOptions()
        options.binary_location = _program("chromium")
        trusted = _key_hash(sandbox.dir / "nginx" / "certificate.pem")
        for flag in [*FLAGS, f"--user-data-dir={folder / 'profile'}",
                     f"--ignore-certificate-errors-spki-list={trusted}",
                     *(["--no-sandbox"] if os.geteuid() == 0 else [])]:
            options.add_argument(flag)
        options.add_experimental_option(
            "prefs", {"download.default_directory": str(self.downloads)})
        options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
        self.driver = webdriver.Chrome(service=Service(_program("chromedriver")), options=options)
        self.script = self.driver.execute_script

    def close(self):
        self.driver.quit()

    def resize(self, size):
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
            "width": size[0], "height": size[1], "deviceScaleFactor": 1, "mobile": False})

    def settle(self):
        """A link's hashchange is a task of its own, so this waits its turn behind it."""
        self.driver.execute_async_script("setTimeout(arguments[0])")
        eventually(lambda: self.script(SETTLED))

    def start(self, token, address=""):
        """Loads the console afresh, signed in unless `token` is None."""
        if not self.driver.current_url.startswith(self.url):
            self.driver.get(self.url)
            self.settle()
        self.script("const [token, address] = arguments; sessionStorage.clear();"
                    "token && sessionStorage.setItem('hawser-token', token);"
                    "history.replaceState(null, '', address)", token, f"#/{address}")
        self.driver.refresh()
        self.settle()

    def visit(self, address):
        self.script("location.hash = arguments[0]", f"#/{address}")
        self.settle()

    def find(self, name):
        """The last control of that name, in the dialog if one is open; or None."""
        return self.script(FIND, name)

    def keys(self, *keys):
        webdriver.ActionChains(self.driver, duration=0).send_keys(*keys).perform()

    def focused(self):
        return self.script(NAME + "return name(document.activeElement)")

    def _reach(self, name):
        control = self.find(name)
        assert control, f"there is no {name!r} in:\n{self.text()}"
        if self.keyboard:
            for _ in range(60):
                if self.driver.switch_to.active_element == control:
                    return control
                self.keys(Keys.TAB)
            raise AssertionError(f"Tab does not reach {name!r}")
        return control

    def press(self, name):
        control = self._reach(name)
        if self.keyboard:
            self.keys(Keys.ENTER)
        else:
            control.click()
        self.settle()

    def fill(self, name, text):
        """As by pasting over what is there."""
        self.script("arguments[0].focus(); arguments[0].select()", self._reach(name))
        self.driver.execute_cdp_cmd("Input.insertText", {"text": text})

    def search(self, text):
        self.keys("/")
        assert self.focused().startswith("Search by handle")
        self.fill(self.focused(), text)
        self.keys(Keys.ENTER)
        self.settle()

    def text(self, selector="#page"):
        return self.script("return [...document.querySelectorAll(arguments[0])]"
                           ".map((e) => e.innerText).join('\\n')", selector)

    def card(self, title):
        return self.text(f'section[aria-label="{title}"]')

    def rows(self, title):
        return self.script(
            "return [...document.querySelectorAll(arguments[0])].map((row) => [...row.cells]"
            ".map((cell) => cell.innerText.trim().replace(/\\s+/g, ' ')))",
            f'section[aria-label="{title}"] tbody tr')

    def downloaded(self, name):
        path = self.downloads / name
        return eventually(lambda: path.exists() and path.read_text())

    def errors(self):
        """Since the last call: exceptions, CSP violations, and files that did not load."""
        return [entry["message"] for entry in self.driver.get_log("browser")
                if not (entry["source"] == "network" and "/api/v1/" in entry["message"])]

    def photograph(self, name):
        """Saves the whole page, if $HAWSER_SCREENSHOTS names a folder."""
        if folder := os.environ.get("HAWSER_SCREENSHOTS"):
            size = self.script("return [innerWidth, innerHeight]")
            self.resize((size[0], self.script("return document.documentElement.scrollHeight")))
            self.driver.save_screenshot(str(Path(folder) / f"{name}.png"))
            self.resize(size)
