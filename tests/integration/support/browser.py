"""Headless Chromium on the daemon's page."""

import contextlib

from selenium import webdriver
from selenium.webdriver.chrome.service import Service

from harness import wait_until


class Browser(webdriver.Chrome):
    def __init__(self):
        options = webdriver.ChromeOptions()
        options.binary_location = "/usr/bin/chromium"
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        options.ignore_local_proxy_environment_variables()
        for flag in ("--headless=new", "--no-sandbox", "--disable-dev-shm-usage",
                     "--no-proxy-server",
                     "--disable-background-networking",
                     "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"):
            options.add_argument(flag)
        super().__init__(service=Service("/usr/bin/chromedriver"), options=options)

    def emulate(self, width=1280, height=720, scheme="light"):
        self.execute_cdp_cmd("Emulation.setDeviceMetricsOverride",
                             dict(width=width, height=height, deviceScaleFactor=1, mobile=False))
        self.execute_cdp_cmd("Emulation.setEmulatedMedia",
                             {"features": [{"name": "prefers-color-scheme", "value": scheme}]})

    def texts(self, selector):
        """Of the elements that can be seen."""
        return self.execute_script("return [...document.querySelectorAll(arguments[0])]"
                                   ".filter((e) => e.checkVisibility()).map((e) => e.textContent)",
                                   selector)

    def wait_text(self, selector, part):
        return wait_until(lambda: [text for text in self.texts(selector) if part in text],
                          f"{part!r} in {selector}")[0]

    def row(self, name):
        """Its cells' texts by column, and its classes."""
        return self.execute_script("""
            const row = [...document.querySelectorAll("#rows .point")]
                .find((e) => e.firstChild.textContent === arguments[0]);
            if (!row) return {};
            const cells = [...row.children].map((e) => [e.className, e.textContent]);
            return { ...Object.fromEntries(cells), stale: row.classList.contains("stale") };
            """, name)

    def wait_row(self, name, /, **wanted):
        wait_until(lambda: wanted.items() <= self.row(name).items(), f"{name} to have {wanted}")
        return self.row(name)

    def click(self, selector):
        self.find_element("css selector", selector).click()

    def press(self, *keys):
        webdriver.ActionChains(self).send_keys(*keys).perform()

    def wait_editor(self):
        wait_until(
            lambda: self.execute_script("return document.activeElement.matches('#editor input')"))


@contextlib.contextmanager
def opened():
    browser = Browser()
    try:
        yield browser
    finally:
        browser.quit()
