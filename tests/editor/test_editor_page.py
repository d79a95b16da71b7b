"""The editor, used in headless Chromium."""

import json
import threading

import pytest
import shapely
from selenium.common import StaleElementReferenceException
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.wait import WebDriverWait
from werkzeug.serving import make_server

from browsing import ODD, every, one, texts
from editor_cases import JUNCTION, editor_case, handle_at, session_in
from odesta import evaluate
from odesta.editor.server import HOST, editor_app


class Page:
    def __init__(self, browser, session):
        self.browser, self.session = browser, session

    def wait(self, condition, seconds=30):
        ignored = [StaleElementReferenceException]
        WebDriverWait(self.browser, seconds, 0.05, ignored).until(lambda _: condition())

    def settle(self):
        self.browser.execute_async_script("queue.then(() => setTimeout(arguments[0], 20))")

    def figures(self):
        rows = (
            "return [...byId('figures').tBodies[0].rows].map(row => [...row.cells].map(c => c.textContent))"
        )
        return {name: (now, before) for name, now, before in self.browser.execute_script(rows)}

    def press(self, selector):
        one(self.browser, selector).click()
        self.settle()

    def type(self, selector, text):
        one(self.browser, selector).send_keys(Keys.CONTROL, "a", Keys.NULL, text, Keys.ENTER)
        self.settle()

    def pointer_to(self, x, y):
        """Return actions that start by moving the pointer to a place in the case's plane."""
        on_screen = (
            "return new DOMPoint(...arguments).matrixTransform(byId('handles').getScreenCTM()).toJSON()"
        )
        point, actions = self.browser.execute_script(on_screen, x, -y), ActionChains(self.browser, 0)
        actions.w3c_actions.pointer_action.move_to_location(round(point["x"]), round(point["y"]))
        return actions

    def click(self, x, y):
        self.pointer_to(x, y).click().perform()


@pytest.fixture
def page(chromium, tmp_path):
    with session_in(tmp_path, editor_case(name=ODD)) as session:
        server = make_server(HOST, 0, editor_app(session, ODD, "token"), threaded=True)
        threading.Thread(target=server.serve_forever, args=(0.05,)).start()
        try:
            chromium.get(address := f"http://{HOST}:{server.port}/token/")
            (page := Page(chromium, session)).wait(page.figures)
            yield page
            assert chromium.get_log("browser") == []
            fetched = chromium.execute_script(
                "return performance.getEntriesByType('resource').map(e => e.name)"
            )
            assert all(each.startswith(address) for each in fetched)
            assert (len(every(chromium, "script")), every(chromium, "img")) == (1, [])
        finally:
            server.shutdown()


def test_drag_undo_lock_improve_and_save(page, tmp_path):
    browser, at_start, given = page.browser, page.figures(), (tmp_path / "given.geojson").read_bytes()
    assert at_start["Broken rules"] == ("0", "0") and not every(browser, "#drawn .violation")
    page.pointer_to(*JUNCTION).click_and_hold().perform()
    page.pointer_to(20, 21.5).perform()
    page.wait(lambda: any("clearance" in each for each in texts(browser, "#broken li")))
    now, before = page.figures()["Taskload of S3"]
    assert now != before == at_start["Taskload of S3"][0]
    assert every(browser, "#drawn .violation *")
    assert handle_at(page.session.shown(0), JUNCTION)  # nothing is changed until the pointer is let go
    ActionChains(browser).release().perform()
    page.wait(one(browser, "#undo").is_enabled)
    dragged = page.figures()
    page.press("#undo")
    assert page.figures() == at_start
    page.press("#redo")
    assert page.figures() == dragged

    page.click(12, 20)
    page.press("#locks input")
    page.click(5, 35)
    page.press("#locks input")
    page.press("#improve")
    page.wait(lambda: page.figures()["Broken rules"][0] == "0" and one(browser, "#save").is_enabled(), 240)
    page.press("#save")
    assert "Saved" in one(browser, "#status").text

    result, figures = evaluate(editor_case(), tmp_path / "out/design.geojson"), page.figures()
    assert not result.violations and figures["Objective"][0] == f"{result.objective:.2f}"
    saved = json.loads((tmp_path / "out/design.geojson").read_text())["features"]
    for sector in (each["properties"] for each in saved if each["properties"]["kind"] == "sector"):
        assert figures[f"Taskload of {sector['name']}"][0].startswith(f"{sector['taskload']:,.1f}")
    assert [12, 20] in shapely.get_coordinates([each.polygon for each in result.design.sectors]).tolist()
    assert list(result.design.routes[0].line.coords) == [(0, 40), (20, 20), (20, 10)]
    assert (tmp_path / "given.geojson").read_bytes() == given


def test_add_rename_type_remove_and_reload(page):
    browser = page.browser
    page.pointer_to(35, 35).double_click().perform()
    page.wait(one(browser, "#name").is_displayed)
    one(browser, "#name").send_keys(Keys.CONTROL, "a", Keys.NULL, ODD)
    page.click(*JUNCTION)  # leaving the field counts as Enter
    page.settle()
    page.click(35, 35)
    page.type("#place", "36, 33.7")
    one(browser, "h1").click()
    ActionChains(browser, 0).key_down(Keys.SHIFT).send_keys(*[Keys.UP] * 3).key_up(Keys.SHIFT).perform()
    page.wait(lambda: one(browser, "#place").get_property("value") == "[36.00, 34.00]")
    page.type("#place", "north")
    assert "no place" in one(browser, "#status").text
    page.type("[name='entries.W.demand']", "9")
    changed = page.figures()
    assert changed["Objective"][0] != changed["Objective"][1]
    browser.refresh()
    page.wait(lambda: page.figures() == changed)
    page.click(36, 34)
    assert one(browser, "#selection h2").text == f"Waypoint {ODD}"
    page.press("#remove")
    assert not one(browser, "#selection").is_displayed()
    page.press("#start-over")
    assert all(now == before for now, before in page.figures().values())


def test_a_narrow_window_needs_no_sideways_scrolling(page):
    size = {"width": 380, "height": 700, "deviceScaleFactor": 1, "mobile": False}
    page.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    try:
        page.click(*JUNCTION)
        assert one(page.browser, "#selection h2").text == "Junction"
        assert page.browser.execute_script("return byId('selection').getBoundingClientRect().bottom") <= 700
        assert page.browser.execute_script("return document.documentElement.scrollWidth") <= 380
    finally:
        page.browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
