"""A browser's tab, used as a person would use it: by mouse, by keyboard or by touch."""

import re

from kosumi.engine.go.coordinates import COLUMNS

SCREENS = {
    "mouse": (1280, 800),
    "keyboard": (1280, 800),
    "upright": (360, 740),
    "sideways": (740, 360),
}
PHONES = ["upright", "sideways"]
MILLISECONDS = 60_000  # that a test waits, on a busy machine, for something that must happen


class Browser:
    """One window with a mouse and one with a touch screen, since a new window is slow to make."""

    def __init__(self, chromium):
        self._chromium, self._pages, self.faults = chromium, {}, []

    def open(self, address, device="mouse"):
        is_phone, (width, height) = device in PHONES, SCREENS[device]
        if is_phone not in self._pages:
            self._pages[is_phone] = self._new_page(is_phone)
        page = self._pages[is_phone]
        page.set_viewport_size({"width": width, "height": height})
        page.goto(address)
        tab = Tab(page, device)
        tab.see("#headline", ".")
        return tab

    def clear(self):
        for page in self._pages.values():
            page.goto("about:blank")

    def _new_page(self, is_phone):
        page = self._chromium.new_page(
            has_touch=is_phone, is_mobile=is_phone, reduced_motion="reduce"
        )
        page.set_default_timeout(MILLISECONDS)
        allowed = ("file:", "data:", "blob:", "http://127.0.0.1:")
        page.on("pageerror", lambda error: self.faults.append(error.stack))
        page.on("request", lambda sent: sent.url.startswith(allowed) or self.faults.append(sent))
        page.on("console", self._note)
        return page

    def _note(self, message):
        if "Failed to load resource" not in message.text:  # A refusal is shown in the page.
            self.faults.append(message.text)


class Tab:
    def __init__(self, page, device):
        self.page, self.device, self.is_phone = page, device, device in PHONES

    def text(self, selector):
        return self.page.inner_text(selector)

    def count(self, selector):
        return self.page.locator(selector).count()

    def see(self, selector, pattern):
        """Wait until an element's text matches, and return the match."""
        self.page.locator(selector).filter(has_text=re.compile(pattern)).first.wait_for()
        return re.search(pattern, self.page.locator(selector).first.text_content())

    def keys(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)

    def press(self, selector):
        target = self.page.locator(selector).first
        if self.device == "keyboard":
            self.page.locator(f"{selector}:enabled").first.press("Enter")
        elif self.is_phone:
            target.tap()
        else:
            target.click()

    def pixel_of(self, vertex):
        """Find a point on the screen by the coordinates that are drawn beside the board."""
        return self.page.evaluate(
            """([column, row]) => {
                document.getElementById("board").scrollIntoView({ block: "nearest" });
                const labels = [...document.querySelectorAll("#board .coordinate")];
                const box = (text) =>
                    labels.find((each) => each.textContent === text).getBoundingClientRect();
                return [box(column).x + box(column).width / 2, box(row).y + box(row).height / 2];
            }""",
            [vertex[0], vertex[1:]],
        )

    def touch(self, vertex):
        """Click or tap once."""
        (self.page.touchscreen.tap if self.is_phone else self.page.mouse.click)(
            *self.pixel_of(vertex)
        )

    def pick(self, vertex):
        """Choose a point and confirm it, in this device's way."""
        if self.device == "keyboard":
            self.keys("t")
            start = self.text("#confirm-aim").split()[-1]
            right = COLUMNS.index(vertex[0]) - COLUMNS.index(start[0])
            up = int(vertex[1:]) - int(start[1:])
            self.keys(*["ArrowRight"] * right, *["ArrowLeft"] * -right)
            self.keys(*["ArrowUp"] * up, *["ArrowDown"] * -up, "Enter")
            return
        self.touch(vertex)
        if self.is_phone:
            self.see("#confirm-aim", f" {vertex}$")
            self.touch(vertex)

    def drawn(self, selector):
        """Map each point that has such a shape to the shape's text, or else to its class."""
        return self.page.evaluate(
            """([selector, columns]) => {
                const labels = [...document.querySelectorAll("#board .coordinate")];
                const height = labels.filter((each) => Number(each.textContent)).length;
                const shapes = [...document.querySelectorAll(selector)];
                return Object.fromEntries(shapes.map((shape) => {
                    const at = (axis) => shape.getAttribute(axis) ?? shape.getAttribute(`c${axis}`);
                    const what = shape.textContent || shape.classList[0];
                    return [columns[at("x")] + (height - at("y")), what];
                }));
            }""",
            [selector, COLUMNS],
        )

    def stones(self):
        return self.drawn("#stones circle")

    def swipe(self, start, end):
        """Drag a finger, so that the browser itself decides whether that scrolls."""
        session = self.page.context.new_cdp_session(self.page)
        for step in range(7):
            x, y = (a + (b - a) * step / 6 for a, b in zip(start, end, strict=True))
            event = {"type": "touchMove" if step else "touchStart"}
            session.send("Input.dispatchTouchEvent", event | {"touchPoints": [{"x": x, "y": y}]})
        session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    def download(self, selector):
        with self.page.expect_download() as download:
            self.press(selector)
        return download.value
