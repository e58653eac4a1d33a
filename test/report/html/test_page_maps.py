"""The page's maps in real headless Chromium: their axes, labels, zoom and pan."""

import itertools

import numpy as np
import pytest

from browsers import find, find_all, until, webdriver
from fleets import scenario
from runs import ScriptedRun, crowd_on_a_large_floor, filtered_run

Keys = webdriver.Keys
RECTANGLES = """return [...document.querySelectorAll(arguments[0])]
    .filter((each) => each.checkVisibility())
    .map((each) => ({...each.getBoundingClientRect().toJSON(), text: each.textContent}))"""
TICKS = """return [...document.querySelectorAll(`${arguments[0]} .axes .${arguments[1]}`)]
    .map((tick) => [new DOMPoint(+tick.getAttribute("x"), +tick.getAttribute("y"))
        .matrixTransform(tick.getScreenCTM())[arguments[1]], +tick.textContent])"""


@pytest.fixture(scope="module")
def hall(tmp_path_factory):
    return (
        crowd_on_a_large_floor(tmp_path_factory.mktemp("maps") / "hall") / "report.html"
    ).as_uri()


def rectangles(browser, selector):
    return browser.execute_script(RECTANGLES, selector)


def middle(box):
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def overlapping(boxes):
    """Return the texts of each pair of boxes that overlap by more than a pixel."""
    return [
        (a["text"], b["text"])
        for a, b in itertools.combinations(boxes, 2)
        if min(a["right"], b["right"]) - max(a["left"], b["left"]) > 1
        and min(a["bottom"], b["bottom"]) - max(a["top"], b["top"]) > 1
    ]


class Axes:
    """Reads a map as a person does: by the numbers on its axes."""

    def __init__(self, browser, section=".replay"):
        ticks = (np.array(browser.execute_script(TICKS, section, axis)).T for axis in "xy")
        self._lines = [np.polyfit(*each, 1) for each in ticks]
        (self.frame,) = rectangles(browser, f"{section} .area > rect")
        self.width = self.frame["width"] * self._lines[0][0]  # [m]
        self.middle = self.metres(middle(self.frame))

    def metres(self, pixel):
        return tuple(map(np.polyval, self._lines, pixel))


def as_phone(browser, width=360):
    metrics = {"width": width, "height": 740, "deviceScaleFactor": 1, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)


def mouse(browser, kind, point, **more):
    event = {"type": kind, "x": point[0], "y": point[1], **more}
    browser.execute_cdp_cmd("Input.dispatchMouseEvent", event)


def drag(browser, start, end):
    mouse(browser, "mousePressed", start, button="left", clickCount=1)
    mouse(browser, "mouseMoved", end, button="left")
    mouse(browser, "mouseReleased", end, button="left", clickCount=1)


def test_a_large_floor_opens_on_the_fleet_with_true_axes_and_the_peak_s_track(browser, hall):
    browser.get(hall)
    axes, discs = Axes(browser), rectangles(browser, ".robot .disc")
    assert axes.width < 8 and axes.middle == pytest.approx((21.05, 10.7), abs=0.05)
    assert axes.metres(middle(discs[0])) == pytest.approx((20, 10), abs=0.01)
    assert axes.metres(middle(discs[8])) == pytest.approx((21.1, 11.1), abs=0.01)
    assert {label["text"] for label in rectangles(browser, ".replay .labels text")} == set(
        "012345678"
    )
    find(browser, "input").send_keys(Keys.END)
    for section in (".replay", ".paths"):
        axes, (peak,) = Axes(browser, section), rectangles(browser, f"{section} .peaks")
        (track,) = rectangles(browser, f"{section} .track")
        assert axes.metres(middle(peak)) == pytest.approx((22, 12), abs=0.01)
        assert axes.metres((track["left"], track["top"])) == pytest.approx((20, 12), abs=0.03)


def test_buttons_and_keys_zoom_and_pan_within_limits(browser, hall):
    browser.get(hall)
    first, stage = Axes(browser), find(browser, ".replay .map")
    find(browser, "[data-view=in]").click()
    assert Axes(browser).width == pytest.approx(first.width / 1.5)
    stage.send_keys("-", Keys.ARROW_RIGHT, Keys.ARROW_UP)
    step = 60 * first.width / first.frame["width"]
    assert Axes(browser).middle == pytest.approx(np.add(first.middle, step))
    stage.send_keys("+" * 12)
    assert Axes(browser).width == pytest.approx(first.frame["width"] / 2000)
    stage.send_keys("0", "-", Keys.ARROW_LEFT)
    whole = Axes(browser)
    assert whole.width == pytest.approx(52) and whole.middle == pytest.approx((25, 15))
    assert all(disc["width"] >= 8 for disc in rectangles(browser, ".robot .disc"))
    stage.send_keys(Keys.HOME)
    assert Axes(browser).width == pytest.approx(first.width)
    find(browser, "[data-view=floor]").click()
    find(browser, ".worst").click()  # which zooms in, until the pair can be told apart
    assert Axes(browser).width < 10 and Axes(browser).middle == pytest.approx(first.middle, abs=2)


def test_the_wheel_zooms_about_the_pointer_and_a_drag_carries_the_floor_along(browser, hall):
    browser.get(hall)
    first = Axes(browser)
    point = round(first.frame["x"]) + 80, round(first.frame["y"]) + 60
    mouse(browser, "mouseWheel", point, deltaX=0, deltaY=-300)
    until(browser, lambda: Axes(browser).width == pytest.approx(first.width / 2))
    assert Axes(browser).metres(point) == pytest.approx(first.metres(point), abs=0.01)
    drag(browser, point, end := (point[0] + 90, point[1] + 40))
    assert Axes(browser).metres(end) == pytest.approx(first.metres(point), abs=0.01)
    assert browser.execute_script("return scrollY") == 0
    find(browser, ".replay .map").send_keys("0")
    mouse(browser, "mouseWheel", point, deltaX=0, deltaY=100)  # nothing is left to zoom out to
    until(browser, lambda: browser.execute_script("return scrollY") > 0)


def test_a_followed_robot_stays_in_the_middle_until_the_reader_pans(browser, hall):
    browser.get(hall)
    find(browser, ".follow option[value='8']").click()
    find(browser, "input").send_keys(Keys.END)
    assert Axes(browser).middle == pytest.approx((22.1, 11.4), abs=0.01)
    find(browser, ".replay .map").send_keys(Keys.ARROW_LEFT)
    assert find(browser, ".follow").get_attribute("value") == ""


def test_two_fingers_zoom_and_one_pans_on_a_phone(browser, hall):
    def touch(*steps):
        for kind, points in zip(("touchStart", "touchMove", "touchEnd"), (*steps, []), strict=True):
            fingers = [{"x": x, "y": y, "id": n} for n, (x, y) in enumerate(points)]
            browser.execute_cdp_cmd(
                "Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers}
            )

    as_phone(browser)
    browser.get(hall)
    browser.execute_script("document.querySelector('.map').scrollIntoView()")
    first = Axes(browser)
    x, y = middle(first.frame)
    touch([(x - 30, y), (x + 30, y)], [(x - 90, y), (x + 90, y)])
    until(browser, lambda: Axes(browser).width == pytest.approx(first.width / 3))
    touch([(x, y)], [(x, y - 50)])
    until(browser, lambda: Axes(browser).metres((x, y - 50)) == pytest.approx(first.middle))
    assert Axes(browser).frame == first.frame  # the page neither scrolled nor zoomed


@pytest.mark.parametrize("width", [320, 1240])
def test_no_text_overprints_or_shrinks_at_any_zoom(browser, hall, width):
    as_phone(browser, width)
    browser.get(hall)
    assert browser.execute_script("return document.documentElement.scrollWidth") == width
    texts = rectangles(browser, "svg text:not(.note)")
    assert len(texts) > 100 and not overlapping(texts)
    assert all(text["left"] >= 0 and text["right"] <= width for text in texts)
    assert min(text["width" if "[m" in text["text"] else "height"] for text in texts) >= 12
    for keys in ("0", "++", Keys.HOME, "++"):
        find(browser, ".replay .map").send_keys(keys)
        texts = rectangles(browser, ".replay .map text")
        assert len(texts) > 5 and not overlapping(texts)


@pytest.mark.parametrize(
    "box", [(0, 0, 1, 1), (-900, -0.5, 0, 0.5), (5e5, 9e5, 5e5 + 30, 9e5 + 20)]
)
def test_a_floor_of_any_size_and_place_gets_true_axes_despite_a_wild_pose(browser, tmp_path, box):
    place = box[0] + 0.5, box[1] + 0.5
    made = scenario(place, density=[{"uniform": 1}], domain__polygon=list(box))
    script = ScriptedRun(tmp_path / "run", made)
    for t, position in enumerate([place, (1e9, 0), place]):
        script.period(t, [position])
    script.close()
    browser.get((tmp_path / "run/report.html").as_uri())
    axes, (disc,) = Axes(browser), rectangles(browser, ".robot .disc")
    assert axes.metres(middle(disc)) == pytest.approx(place, abs=0.02) and disc["width"] > 5
    assert not overlapping(rectangles(browser, ".replay .map text"))


def test_an_intervention_is_drawn_where_and_when_it_was_and_leads_the_replay_there(
    browser, tmp_path
):
    browser.get((filtered_run(tmp_path / "run") / "report.html").as_uri())
    assert not find_all(browser, ".cost, image") and "cost" not in find(browser, "main").text
    assert (
        "Model rover (from fleet.models)\nrobots\nr1\nfootprint\n0.2 m"
        in find(browser, ".setup").text
    )
    discs, bodies = (rectangles(browser, selector) for selector in (".robot .disc", ".footprint"))
    shares = [body["width"] / disc["width"] for body, disc in zip(bodies, discs, strict=True)]
    assert shares == pytest.approx([0.125 / 0.25, 0.2 / 0.25], abs=0.03)
    browser.execute_script("document.querySelector('.filter-map').scrollIntoView()")
    (lanes,), (bar,) = (rectangles(browser, f".filter-times h2 + svg{s}") for s in ("", " rect"))
    assert (bar["x"] - lanes["x"]) / lanes["width"] == pytest.approx(0.5, abs=0.01)
    (dot,) = rectangles(browser, ".filter-map .dots:not([d=''])")
    assert Axes(browser, ".filter-map").metres(middle(dot)) == pytest.approx((3, 1.5), abs=0.01)
    assert not find(browser, "output.changed").text
    drag(browser, middle(dot), middle(dot))
    assert find(browser, "output").text.startswith("5.00 s")
    assert (
        find(browser, "output.changed").text == "The filter changed r1 by 0.15 m/s and 0.50 rad/s"
    )
    rings = [
        ring.get_attribute("stroke") != "none" for ring in find_all(browser, ".robot .changed")
    ]
    assert rings == [False, True]
