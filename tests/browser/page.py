"""The explorer as a reader meets it: controls, texts, and curves read off their axes."""

import re
from urllib.parse import parse_qsl, urlencode, urlsplit

import numpy as np
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.ui import WebDriverWait

_DRAWING = """
const svg = document.getElementById(arguments[0]), box = svg.querySelector("svg");
const label = (text) => [...text.childNodes].map((node) => node.textContent).join("^");
const ticks = (axis, shift) => [...svg.querySelectorAll(`.${axis}-tick`)].map(
    (text) => [label(text), text.getAttribute(axis) - box.getAttribute(axis) - shift]);
const paths = [...svg.querySelectorAll("[data-name]")];
return [ticks("x", 0), ticks("y", 4), paths.map((p) => [p.dataset.name, p.getAttribute("d")])];
"""


def _value(label):
    label = label.replace("−", "-").replace("10^", "1e")
    return 1 - float(label[2:]) if label.startswith("1-") else float(label)


class Drawing:
    """A plot in pixels. Only its labelled ticks say what they mean."""

    def __init__(self, x_ticks, y_ticks, paths):
        self.ticks = {
            axis: np.array([(_value(label), pixel) for label, pixel in ticks]).T
            for axis, ticks in (("x", x_ticks), ("y", y_ticks))
        }
        self.paths = {
            name: np.array(re.findall(r"[ML]([-\d.e+]+),([-\d.e+]+)", d), float).reshape(-1, 2).T
            for name, d in paths
        }

    def scale(self, axis, transform=np.asarray):
        """The line from transform(value) to pixels, which every tick must lie on."""
        values, pixels = self.ticks[axis]
        assert values.size >= 3
        line = np.polynomial.Polynomial.fit(transform(values), pixels, 1).convert()
        np.testing.assert_allclose(line(transform(values)), pixels, atol=0.01)
        return line

    def read(self, name, across=np.asarray, up=np.asarray):
        """The points of a path, as across(x) and up(y)."""
        lines = self.scale("x", across), self.scale("y", up)
        pairs = zip(self.paths[name], lines, strict=True)
        return [(pixels - line.coef[0]) / line.coef[1] for pixels, line in pairs]


class Page:
    def __init__(self, driver, url):
        self.driver = driver
        self.url = url

    def emulate(self, width=1440, height=1000, scheme="light"):
        command, is_phone = self.driver.execute_cdp_cmd, width < 600
        screen = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": is_phone}
        command("Emulation.setDeviceMetricsOverride", screen)
        command("Emulation.setTouchEmulationEnabled", {"enabled": is_phone})
        features = [{"name": "prefers-color-scheme", "value": scheme}]
        command("Emulation.setEmulatedMedia", {"features": features})

    def open(self, raw="", **settings):
        query = urlencode({name.rstrip("_"): value for name, value in settings.items()})
        self.driver.get(f"{self.url}?{query}{raw}")
        self.settle()

    def wait(self, condition):
        return WebDriverWait(self.driver, 60, 0.02).until(lambda _: condition())

    def settle(self):
        self.wait(lambda: self["app"].get_attribute("aria-busy") == "false")

    def __getitem__(self, name):
        return self.find(f"#explorer-{name}")

    def find(self, selector):
        return self.driver.find_element("css selector", selector)

    def value(self, name):
        return self[name].get_property("value")

    def type(self, name, text):
        self[name].send_keys(Keys.CONTROL, "a", Keys.NULL, Keys.DELETE, text, Keys.ENTER)
        self.settle()

    def press(self, *keys):
        ActionChains(self.driver).send_keys(*keys).perform()
        self.settle()

    def choose(self, value):
        self.find(f"#explorer-app label:has([value={value}])").click()
        self.settle()

    def address(self):
        """The settings in the address, once it has caught up with the controls."""
        self.run("await new Promise((resolve) => setTimeout(resolve, 250))")
        return dict(parse_qsl(urlsplit(self.driver.current_url).query))

    def run(self, body, **arguments):
        script = f"return (async ({{{', '.join(arguments)}}}) => {{{body}}})(arguments[0])"
        return self.driver.execute_script(script, arguments)

    def drawing(self, name):
        return Drawing(*self.driver.execute_script(_DRAWING, f"explorer-{name}"))

    def console_errors(self):
        messages = [entry["message"] for entry in self.driver.get_log("browser")]
        return [message for message in messages if "favicon.ico" not in message]
