"""`gtopo view`, and a headless Chromium to look at it."""

import contextlib
import http.client
import os
import shutil
import subprocess
from urllib.parse import parse_qs, urlsplit

from harness.wait import DEADLINE, wait_for

SHIFT = "\ue008"
QUIET = ["--headless=new", "--disable-background-networking", "--disable-component-update",
         "--disable-sync", "--disable-quic", "--no-first-run", "--disable-gpu",
         "--disable-dev-shm-usage", "--window-size=1400,900"]


class View:
    def __init__(self, gtopo, open_files="14:"):
        # So few descriptors that a lab of five stands for one of a thousand.
        command = ["prlimit", f"--nofile={open_files}", *gtopo.command("view")]
        self.process = subprocess.Popen(command, env=gtopo.env, text=True,
                                        stdin=subprocess.DEVNULL, stdout=subprocess.PIPE)
        self.url = self.process.stdout.readline().strip()
        self.port = urlsplit(self.url).port
        self.token = parse_qs(urlsplit(self.url).query)["token"][0]

    def request(self, path, method="GET", token=True, **headers):
        """The status and the body."""
        if token:
            headers["Authorization"] = f"Bearer {self.token}"
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=DEADLINE)
        with contextlib.closing(connection):
            connection.request(method, path, headers=headers)
            response = connection.getresponse()
            return response.status, response.read().decode()

    def close(self):
        self.process.terminate()
        self.process.stdout.close()
        assert self.process.wait(DEADLINE) == 0


class Browser:
    def __init__(self):
        from selenium import webdriver
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium")
        for flag in QUIET + (["--no-sandbox"] if os.geteuid() == 0 else []):
            options.add_argument(flag)
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        service = webdriver.chrome.service.Service(shutil.which("chromedriver"))
        self.driver = webdriver.Chrome(options=options, service=service)
        self.actions = lambda: webdriver.ActionChains(self.driver, duration=0)

    def open(self, url):
        self.driver.get(url)
        self.find(".node")

    def find(self, selector, language="css selector"):
        return wait_for(lambda: self.driver.find_elements(language, selector), selector)[0]

    def read(self, selector, expression="e.textContent"):
        """A value for each element that matches, all at one instant."""
        return self.driver.execute_script(
            f"return [...document.querySelectorAll(arguments[0])].map(e => {expression})", selector)

    def wait_for_text(self, selector, text):
        wait_for(lambda: text in " ".join(self.read(selector)), f"{text!r} in {selector}")

    def click(self, selector, shift=False):
        """With the mouse, at the middle of the element."""
        actions = self.actions().move_to_element(self.find(selector))
        (actions.key_down(SHIFT).click().key_up(SHIFT) if shift else actions.click()).perform()

    def press(self, label):
        self.find(f"//button[.='{label}']", "xpath").click()

    def type(self, keys):
        self.actions().send_keys(keys).perform()

    def script_errors(self):
        return [entry["message"] for entry in self.driver.get_log("browser")
                if entry["source"] != "network"]

    def close(self):
        self.driver.quit()
