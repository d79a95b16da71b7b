"""The reports, used in headless Chromium."""

import json

import pytest
import shapely
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

from browsing import ODD, every, one, texts
from cases import two_entries
from odesta import Design, Route, Sector, evaluate, load_case, plan, reschedule, save, solve
from odesta.commands.study.ledger import RunRecord, rows_of
from odesta.commands.study.page import study_page
from odesta.commands.study.study_file import load_study
from timed_cases import flights_file
from traffic_cases import tracks, traffic_case


@pytest.fixture
def browser(chromium):
    """A page that logs anything, fetches anything or has gained an element from a name fails its test."""
    yield chromium
    assert chromium.get_log("browser") == []
    assert chromium.execute_script("return performance.getEntriesByType('resource')") == []
    assert (len(every(chromium, "script")), every(chromium, "img")) == (1, [])


def test_the_map(browser, tmp_path):
    case = load_case(two_entries(), {"name": ODD, "entries.W.name": ODD, "method": "sequential"})
    save(solve(case), tmp_path)
    browser.get((tmp_path / "report.html").as_uri())
    assert browser.title == one(browser, "h1").text == ODD
    assert (len(every(browser, ".bar")), len(every(browser, "#progress .objective"))) == (2, 1)
    assert texts(browser, "#legs tbody td:first-child") == [ODD, ODD, "E", "E"]
    assert texts(browser, "#profiles figcaption") == [f"{ODD}, feet", "E, feet"]
    assert set(texts(browser, "#rules td:last-child")) == {"holds"}

    ActionChains(browser).move_to_element(one(browser, ".waypoint circle")).perform()
    assert texts(browser, "#tip div")[:2] == [f"{ODD} (waypoint)", "Role: entry"]
    one(browser, "input[value=route]").click()
    assert not one(browser, "#map .route path").is_displayed()
    assert not one(browser, "#tip").is_displayed()

    ground, merge = one(browser, ".ground"), every(browser, ".hotspot circle")[1]
    whole, mark = ground.rect, merge.rect
    ActionChains(browser).scroll_from_origin(ScrollOrigin.from_element(merge), 0, -400).pause(0.2).perform()
    assert ground.rect["width"] > 1.5 * whole["width"]
    assert merge.rect == pytest.approx(mark, abs=3)  # it stays under the pointer, and keeps its size
    ActionChains(browser).drag_and_drop_by_offset(merge, 60, 0).perform()
    assert merge.rect["x"] == pytest.approx(mark["x"] + 60, abs=3)
    one(browser, "#zoom-all").click()
    assert ground.rect == pytest.approx(whole, abs=1)
    one(browser, "#map").send_keys(Keys.ARROW_RIGHT)
    assert ground.rect["x"] < whole["x"] - 10


def test_broken_rules(browser, tmp_path):
    route = Route("W", shapely.LineString([(0, 40), (20, 40), (20, 10)]))
    save(
        evaluate(load_case(two_entries()), Design((route,), (Sector(ODD, shapely.box(0, 0, 40, 40)),))),
        tmp_path,
    )
    browser.get((tmp_path / "report.html").as_uri())
    assert texts(browser, "#broken-rules td:first-child") == ["ends", "turn", "count"]
    assert (len(every(browser, "#map .violation circle")), len(every(browser, "#rules .bad"))) == (2, 3)
    assert texts(browser, "#sectors td:first-child") == [ODD]


def test_a_study(browser, tmp_path):
    figures = {"short": (9, 100), "even": (10, 50), "beaten": (11, 60), ODD: (100, 40), "illegal": (1, 1)}
    study = load_study({"case": "hotspots", "name": ODD, "variants": {name: {} for name in figures}}, {})
    sketch = {"view": "0 0 9 9", "airspace": "M1 1H8V8Z", "sectors": [], "routes": "", "hotspots": ""}
    records = [RunRecord({"status": "infeasible"}, [ODD])] + [
        RunRecord(
            {
                "status": "feasible",
                "flown_nm": x,
                "boundary_nm": y,
                "area_balance": x / 100,
                "violations": int(x == 1),
            },
            (),
            sketch,
        )
        for x, y in figures.values()
    ]
    (tmp_path / "report.html").write_text(study_page(study, rows_of(study.runs, (), records), records))
    browser.get((tmp_path / "report.html").as_uri())
    odd = study.runs[4].name

    def front():
        return [circle.get_attribute("data-run") for circle in every(browser, "#tradeoff .best")]

    assert front() == ["short", "even", odd]
    Select(one(browser, "#across")).select_by_value("area_balance")  # of which more is better
    assert front() == [odd]
    heading = next(each for each in every(browser, "th") if "flown" in each.text)
    for order in (["illegal", "short", "even", "beaten", odd], [odd, "beaten", "even", "short", "illegal"]):
        heading.click()
        assert texts(browser, "#runs td:first-child") == [*order, "base"]
    assert (len(every(browser, "figure")), one(browser, ".note").text) == (5, f"base: {ODD}")


def odd_traffic():
    rows = tracks(4, 100).assign(flight_id=lambda rows: ODD + rows["flight_id"])
    settings = {"name": ODD, "plan.kind": "local", "plan.look_ahead_min": 15, "reschedule.max_delay_min": 2}
    design = Design(
        sectors=(Sector(ODD, shapely.box(0, 0, 50, 80)), Sector("E", shapely.box(50, 0, 100, 80)))
    )
    return load_case(traffic_case(rows), settings), design


def test_the_slider_moves_through_a_plan(browser, tmp_path):
    save(result := plan(*odd_traffic()), tmp_path)
    browser.get((tmp_path / "report.html").as_uri())

    def seen():
        paths = [
            each.get_attribute("d") for each in every(browser, "#map .sector path") if each.is_displayed()
        ]
        headings = [each.text for each in every(browser, ".side h2") if each.is_displayed()]
        return paths, headings, one(browser, "#when").text, one(browser, ".now").get_attribute("d")

    first = seen()
    one(browser, "#time").send_keys(Keys.END)
    count, last = len(result.periods), seen()
    assert (first[1], last[1]) == ([f"Period 1 of {count}"], [f"Period {count} of {count}"])
    assert len(first[0]) == len(last[0]) == 2
    assert all(before != after for before, after in zip(first, last, strict=True))
    assert ODD in one(browser, "#moves").text


@pytest.mark.parametrize("command", [solve, plan])
def test_the_replay_of_a_schedule(browser, tmp_path, command):
    file = flights_file(tmp_path, ("W", 0, "M"), ("E", 200, "H"), ("W", 2000, "M"))
    file.write_text(file.read_text().replace("F1", "<img>"))
    save(command(load_case(two_entries(), {"method": "routes", "schedule.flights": file})), tmp_path)
    browser.get((tmp_path / "report.html").as_uri())
    assert len(every(browser, ".time-distance [data-tip]")) == 3
    browser.execute_script("moment.value = 0; showTraffic()")
    assert (texts(browser, "#aircraft text"), one(browser, "#clock").text[:8]) == (["<img> M"], "10:00:00")
    assert one(browser, "#aircraft g").get_attribute("transform") == "translate(0 -40)"
    browser.execute_script("moment.value = 300; showTraffic()")
    assert len(every(browser, "#aircraft circle")) == 2
    one(browser, "#play").click()
    WebDriverWait(browser, 10).until(lambda _: int(one(browser, "#moment").get_attribute("value")) > 300)


def test_the_page_of_delays(browser, tmp_path):
    save(result := reschedule(*odd_traffic()), tmp_path)
    browser.get((tmp_path / "report.html").as_uri())
    assert len(every(browser, ".chart .old")) == len(every(browser, ".chart .new")) == 3
    bars = [json.loads(each.get_attribute("data-tip"))[0] for each in every(browser, ".chart .window")]
    assert sum(int(bar.split()[0]) for bar in bars) == result.metrics["delayed_flights"] > 0
    assert ODD in one(browser, "#longest-delays").text
