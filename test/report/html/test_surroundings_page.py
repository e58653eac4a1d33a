"""A run among people and things: its folder, its verdict, its page and its figures."""

import json
import shutil

import numpy as np
import pytest
from matplotlib.figure import Figure

from safecov_ros import load_run
from safecov_ros.cli import main
from safecov_ros.report.figures import surroundings
from safecov_ros.report.record.reader import read_run
from safecov_ros.report.verdict import headline

from runs import page, simulate

BROKEN = "UNSAFE: a robot drove toward a person as they touched; a robot came too close to a thing."


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """With no barriers, a robot drives into a person and a post; a bench stands by for a second."""
    walk = {"path": [[2, 0.8], [2, 1.9]], "speed": 1.1, "until": 2.8, "lost": [[0.2, 0.7]]}
    return simulate(
        tmp_path_factory.mktemp("surroundings") / "run",
        (1.3, 2, 0),
        control__law="nominal",
        lidar={},
        bystanders=[{"name": "visitor"}],
        simulation__duration=3,
        simulation__faults=[],
        simulation__people=[{"name": "visitor", **walk}],
        simulation__things=[
            {"name": "post", "radius": 0.05, "position": [1.8, 2.15]},
            {"name": "bench", "polygon": [0.3, 2.5, 1.3, 2.8], "until": 1},
        ],
    )


def test_the_verdict_names_each_broken_promise_and_the_folder_keeps_what_happened(folder):
    run = load_run(folder)
    assert headline(run.summary) == BROKEN and BROKEN in page(folder) and not run.flaws
    assert run.summary["things"]["closest_pair"] == ["r0", "post"]
    assert run.people[10, 0] == pytest.approx([2, 1.35]) and np.isnan(run.people[-1]).all()
    assert {
        "visitor is lost from tracking",
        "visitor is tracked again",
        "bench has gone",
        "it is too close to post",
        "a robot drives toward visitor as they touch",
    } <= {event.text for event in run.events}
    returns = read_run(folder).frames[0].scans["r0"].returns
    on_bench, on_post = abs(returns[:, 1] - 2.5) < 0.02, np.hypot(*(returns - (1.8, 2.15)).T) < 0.07
    assert on_bench.any() and on_post.any() and (on_bench | on_post).all()


@pytest.mark.parametrize("summary", ["", '{"safe": true, "people": {"touches": "x"}, "things": 1}'])
def test_a_lost_or_damaged_summary_hides_no_broken_promise(folder, tmp_path, capsys, summary):
    copy = shutil.copytree(folder, tmp_path / "copy")
    (copy / "summary.json").write_text(summary)
    with (copy / "people.csv").open("a") as file:
        file.write("junk\n2.9,nobody,1,1,1\n2.9,visitor,x,1,1\n")
    assert main(["report", str(copy)]) == 1
    text = capsys.readouterr().out
    assert text.startswith(BROKEN) and "3 of the rows of people.csv could not be read" in text
    recorded = json.loads((folder / "summary.json").read_text())["things"]["min_margin"]
    assert load_run(copy).summary["things"]["min_margin"] == pytest.approx(recorded, abs=1e-3)


def test_a_snapshot_draws_the_things_the_person_and_the_scanner(folder):
    run, axes = read_run(folder), Figure().subplots()
    surroundings.snapshot(axes, run, run.frames[0])
    kinds = [type(patch).__name__ for patch in axes.patches]
    assert kinds == ["Polygon", "Polygon", "Circle", "Arc"] and len(surroundings.legend([run])) == 3


def test_the_replay_shows_them_where_they_were(folder, browser):
    from browsers import find, find_all

    def shown(selector):
        return [each for each in find_all(browser, f".replay {selector}") if each.is_displayed()]

    browser.get((folder / "report.html").as_uri())
    assert (len(shown(".thing")), len(shown(".person")), len(shown(".returns"))) == (2, 1, 1)
    find(browser, ".people button").click()
    (person,), (disc,) = shown(".person"), shown(".map .disc")
    centres = [each.rect["x"] + each.rect["width"] / 2 for each in (disc, person)]
    assert len(shown(".thing")) == 1 and 0 < centres[1] - centres[0] < disc.rect["width"]
