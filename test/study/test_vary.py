"""`safecov campaign --vary`: which trials run, what is refused, and what is made of the rows."""

import json
import re

import numpy as np
import pytest
from campaigns import SHORT, campaign, rows_of
from scipy import stats

from safecov_ros import load_scenario
from safecov_ros.sim.trials import draw_trial, run_trial
from safecov_ros.study.estimates import Interval, mean_interval, rate_interval, with_error
from safecov_ros.study.factors import read_factors
from safecov_ros.study.plan import Options, Plan

MEAN = "density[0].gaussian.mean"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    out = tmp_path_factory.mktemp("study")
    vary = "--vary", "safety.radius=0.2,0.3", "--vary", f"{MEAN}=[1, 1],[2.5, 2]"
    assert campaign(out, *SHORT, "--runs", "3", "--set", "simulation.seed=5", *vary) == 0
    return out


def drawn(*vary, runs=4, **options):
    """Return the scenarios that each combination runs."""
    plan = Plan("sim_8_agents", Options(vary=list(vary), **options), runs)
    return [[plan.trial(seed, each).drawn() for seed in plan.seeds] for each in plan.combinations]


def test_every_combination_runs_on_the_same_seeds_as_it_would_alone(study):
    rows = rows_of(study)
    assert [(row["seed"], row["safety.radius"], row[MEAN]) for row in rows] == [
        (seed, radius, mean)
        for seed in "567"
        for radius in ("0.2", "0.3")
        for mean in ("[1, 1]", "[2.5, 2]")
    ]
    alone = {"safety.radius": 0.3, MEAN: [2.5, 2], "simulation.duration": 0.3}
    outcome = run_trial(draw_trial(load_scenario("sim_8_agents", alone), 7, 2))
    assert float(rows[-1]["final_cost"]) == outcome.final_cost


def test_the_table_holds_student_s_intervals_and_paired_differences(study):
    costs = np.array([float(row["final_cost"]) for row in rows_of(study)]).reshape(3, 4)
    last = rows_of(study, "summary.csv")[-1]
    for name, values in (("", costs[:, 3]), ("_difference", costs[:, 3] - costs[:, 0])):
        ends = stats.t.interval(0.95, 2, values.mean(), stats.sem(values))
        written = [float(last[f"final_cost{name}{end}"]) for end in ("_low", "_high")]
        assert written == pytest.approx(ends)
    summary = json.loads((study / "campaign.json").read_text())
    assert summary["combinations"][3]["values"] == {"safety.radius": "0.3", MEAN: "[2.5, 2]"}
    assert summary["violation_rate_upper_bound"] == pytest.approx(1 - 0.05 ** (1 / 3))
    worst = load_scenario(study / "worst.yaml")
    assert run_trial(worst).min_margin == min(float(row["min_margin"]) for row in rows_of(study))


def test_the_page_draws_each_interval_to_scale_and_needs_no_other_file(study):
    page = (study / "report.html").read_text(encoding="utf-8")
    assert not re.search(r"<script|src=|https?:|url\(", page)
    figure = re.search(r'<figure class="min_margin".*?</figure>', page, re.DOTALL)[0]
    bars = np.array(re.findall(r'"interval" d="M[\d.]+ ([\d.]+)V([\d.]+)', figure), float)
    rows = sorted(rows_of(study, "summary.csv"), key=lambda row: row[MEAN])
    ends = np.array([[row["min_margin_low"], row["min_margin_high"]] for row in rows], float)
    slope, offset = np.polyfit(ends.ravel(), bars.ravel(), 1)
    assert slope < 0 and bars == pytest.approx(slope * ends + offset, abs=0.1)


def test_intervals_at_their_edges():
    assert rate_interval(0, 10) == pytest.approx((0, 0, 1 - 0.025**0.1))
    assert rate_interval(3, 10) == pytest.approx((0.3, 0.0667, 0.6525), abs=1e-4)
    assert mean_interval([2.0]) == (2.0, None, None) and mean_interval([0.1] * 3) == (0.1,) * 3
    assert with_error(Interval(0.123456, 0.1, 0.146912)) == "0.123 ± 0.023"


def test_commas_in_brackets_and_quotes_do_not_split_a_value():
    (factor,) = read_factors(["k=1e-3, [1, [2, 3]],{a: 1, b: é},'x, y',null"])
    values = [0.001, [1, [2, 3]], {"a": 1, "b": "é"}, "x, y", None]
    assert [level.value for level in factor.levels] == values
    assert [level.label for level in factor.levels][2:] == ["{a: 1, b: é}", "x, y", "null"]


def test_a_varied_key_is_not_drawn_and_the_others_still_are():
    for vary in ("disturbance.kind=none,wind", "disturbance={kind: none},{kind: wind}"):
        kinds = [{s.simulation.disturbance.kind for s in c} for c in drawn(f"simulation.{vary}")]
        assert kinds == [{"none"}, {"wind"}]
    (runs,) = drawn("simulation.disturbance={magnitude: 0.01}")
    assert len({s.simulation.disturbance.kind for s in runs}) == 4
    assert not any(s.simulation.faults for s in drawn("simulation.faults=[]")[0])
    (runs,) = drawn("simulation.faults[1].effectiveness=0.7")
    assert {s.simulation.faults[1].effectiveness for s in runs} == {0.7}
    one, two = drawn("simulation.seed=11,12")
    assert {s.simulation.seed for s in two} == {12}
    assert [s.fleet for s in one] == [s.fleet for s in two] and one[0].fleet != one[1].fleet
    assert [len(runs[0].robots) for runs in drawn("robots=2,9")] == [2, 9]


def test_the_other_starts_are_drawn_clear_of_a_varied_one():
    for scenario in drawn("fleet.robots[7].start=[1.75, 1.75, 0]", runs=12)[0]:
        *others, kept = (robot.start for robot in scenario.fleet.robots)
        assert kept == (1.75, 1.75, 0) and others[0] != (0.4, 0.4, 0)
        assert np.hypot(*(np.array(others)[:, :2] - 1.75).T).min() > 0.5


def test_a_key_inside_a_varied_section_holds_whichever_comes_first():
    ((scenario,),) = drawn("safety.radius=0.3", "safety={radius: 0.2, max_latency: 0.05}", runs=1)
    assert (scenario.safety.radius, scenario.safety.max_latency) == (0.3, 0.05)


def test_a_set_key_that_is_drawn_is_named():
    overrides = [
        "simulation.disturbance.kind=wind",
        "fleet.robots[0].start=[1,1]",
        "control.gain=2",
    ]
    keys = Plan("sim_8_agents", Options(overrides), 1).overwritten()
    assert keys == ["simulation.disturbance.kind", "fleet.robots[0].start"]
    steady = Options(["simulation.disturbance.kind=steady"])
    assert Plan("sim_8_agents", steady, 1).overwritten() == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--vary safety.radius", "is not KEY=A,B,C"),
        ("--vary safety.radius=0.2,,0.3", "is not a list of values"),
        ("--vary safety.radius=[0.2,0.3", "is not a list of values"),
        ("--vary safety.radius=0.2,0.20", "has 0.20 twice"),
        ("--vary control.gain=1 --vary control.gain=2", "is given twice"),
        ("--vary safety.radus=0.2", "did you mean 'radius'"),
        ("--vary control.gain=1,2 --vary safety.radius=0.2,-1", "control.gain=1, safety.radius=-1"),
        ("--vary safety.min_effectiveness=0.5,0.1", "no authority"),
        ("--vary robots=2,90", "(with robots=90): domain: has no room"),
        ("--vary robots=2 --robots 3", "keep one"),
        ("--vary fleet.robots[5].radius=0.3 --robots 3", "would be lost"),
        ("--vary fleet.robots[0].start=[9,9]", "outside the domain"),
        ("--vary control.law=certified,external", "add --controller"),
        ("--vary control.gain=1,2 --runs 600000", "1,000,000 trials"),
        ("--controller missing.py:steer", "missing.py: --controller: cannot be read"),
        ("--controller mine.py:stear", "did you mean 'steer'"),
        ("--controller broken.py:steer", "cannot be imported (SyntaxError"),
        ("--controller mine.py:steer --set control.law=nominal", "is used by no trial"),
    ],
)
def test_bad_input_is_refused_before_any_trial(options, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text("def steer(name, now, states): pass")
    (tmp_path / "broken.py").write_text("def steer(")
    assert campaign("out", *options.split()) == 2
    assert message in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_a_controller_begins_each_trial_afresh(tmp_path):
    file = tmp_path / "mine.py"
    file.write_text("calls = []\ndef f(*_):\n calls.append(1)\n return 0, 0, len(calls) / 50")
    plan = Plan("sim_8_agents", Options(["simulation.duration=0.5"], [], [2], f"{file}:f"), 1)
    file.unlink()
    (trial,) = plan
    assert trial() == trial() and trial().settled_turn_rate > 0
