"""report.html in real headless Chromium."""

import pytest

from safecov_ros import Command
from safecov_ros.cli import main
from safecov_ros.report import palette

from browsers import find, find_all, until, webdriver
from fleets import scenario
from runs import ScriptedRun, simulate


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("page") / "run", control__law="nominal")


def disc_positions(within):
    """Return where the safety discs are on the screen, as shares of the drawing's width."""
    stage = find(within, ".replay .area > rect").rect
    return [
        ((r["x"] + r["width"] / 2 - stage["x"]) / stage["width"], (r["y"] - stage["y"]))
        for r in (disc.rect for disc in find_all(within, ".robot .disc"))
    ]


def test_the_scrubber_moves_the_robots_and_their_cells(browser, run):
    browser.get((run / "report.html").as_uri())
    assert find(browser, "h1").text.startswith("UNSAFE")
    before, cells = disc_positions(browser), find(browser, ".replay .cells").get_attribute("d")
    assert [x for x, _ in before] == pytest.approx([0.26, 0.74, 0.5], abs=0.01)
    assert before[2][1] < before[0][1]  # north is up
    assert find(browser, ".disc").get_attribute("fill") == palette.CLEAR
    find(browser, "input").send_keys(webdriver.Keys.END)
    after = disc_positions(browser)
    assert after[0][0] > before[0][0] + 0.05 and after[1][0] < before[1][0] - 0.05
    assert find(browser, "output").text.startswith("6.00 s")
    assert cells.count("Z") == 3 and find(browser, ".replay .cells").get_attribute("d") != cells
    assert find(browser, ".replay image").get_attribute("href").startswith("data:image/png")
    assert len(find_all(browser, ".paths .trail")) == 3


def test_play_runs_to_the_end_and_the_buttons_and_charts_jump(browser, run):
    browser.get((run / "report.html").as_uri())
    output = find(browser, "output")
    find(browser, ".speed option[value='16']").click()
    find(browser, ".play").click()
    until(browser, lambda: output.text.startswith("6.00 s"))
    until(browser, lambda: find(browser, ".play").text == "Play")
    find(browser, "td button").click()
    assert output.text.startswith("1.00 s")  # the fault
    find(browser, ".distance svg").click()
    assert output.text.startswith("3.00 s")  # the middle of the chart
    find(browser, ".worst").click()
    assert output.text.endswith(find(browser, "dd").text[:7])
    assert palette.BREACH in [disc.get_attribute("fill") for disc in find_all(browser, ".disc")]


def test_a_fleet_that_stood_still_is_not_shown_as_safe(browser, tmp_path):
    script = ScriptedRun(tmp_path / "run", scenario((1, 2, 0), (3, 2, 0)))
    for t in (0.0, 2.5):
        script.period(t, [(1, 2), (3, 2)], Command(code="stalled"))
    script.close()
    browser.get((tmp_path / "run/report.html").as_uri())
    header = find(browser, "header")
    assert header.get_attribute("class") == "open"
    assert header.text.startswith("The fleet never set off")
    assert "stood stopped\n2.5 s of 2.5 s: r0 (2.5 s) and r1 (2.5 s); cause: stalled" in header.text


def test_markup_stays_text_and_a_missing_robot_is_not_drawn(browser, tmp_path):
    text = "</script><img src=x onerror=\"document.title='run'\"><b>&amp;"
    folder = tmp_path / "<i>&lt;"
    script = ScriptedRun(folder, scenario((1, 2, 0), (3, 2, 0)))
    script.period(0.0, [(1, 2), None], Command(reason=text))
    script.period(0.05, [(1, 2), (3, 2)])
    script.close()
    browser.get((folder / "report.html").as_uri())
    assert find(browser, "td:last-child").text == text and not find_all(browser, "img, td b, dd i")
    assert (
        browser.title.startswith(folder.name)
        and find_all(browser, "header dd")[-1].text == folder.name
    )
    assert [robot.is_displayed() for robot in find_all(browser, ".robot")] == [True, False]
    find(browser, "input").send_keys(webdriver.Keys.END)
    assert [robot.is_displayed() for robot in find_all(browser, ".robot")] == [True, True]


def test_a_comparison_is_side_by_side_even_with_a_run_that_never_started(browser, run, tmp_path):
    ScriptedRun(tmp_path / "idle", scenario((1, 2, 0))).close()
    assert main(["report", str(tmp_path / "idle"), str(run), "--out", str(tmp_path)]) == 1
    browser.get((tmp_path / "comparison.html").as_uri())
    left, right = find_all(browser, "article")
    assert left.rect["y"] == right.rect["y"] and left.rect["x"] < right.rect["x"]
    assert find(left, "h1").text == "The fleet never started." and len(disc_positions(right)) == 3
