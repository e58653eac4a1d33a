"""docs/tutorial.md, followed as it is written: its files are saved, and its commands are run."""

import csv
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

from safecov_ros import load_run
from safecov_ros.cli import main

ROOT = Path(__file__).parents[1]


def follow(text):
    """Save or run each block of code, in the working directory."""
    paths = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if language != "sh":
            Path(re.match(r"# (\S+)\n", block)[1]).write_text(block, encoding="utf-8")
            continue
        for program, *arguments in map(shlex.split, block.splitlines()):
            if program == "safecov":
                assert main(arguments) == 0, arguments
            else:
                assert program == "python"
                environment = {**os.environ, "PYTHONPATH": paths}
                subprocess.run([sys.executable, *arguments], env=environment, check=True)


def test_the_tutorial_runs_and_shows_what_it_says(tmp_path, monkeypatch, capfd):
    text = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    follow(text[text.index("## A first run") :])  # `make check-install` covers the install
    printed = capfd.readouterr()
    assert "Warning" not in printed.err and Path("first.png").is_file()

    before, after = map(float, re.search(r"cost: (\S+) before, (\S+) after", printed.out).groups())
    assert after < before / 2
    run = load_run("runs/gather")
    assert run.scenario.model_of("ada").name == "rover"
    assert 0.6 <= run.summary["min_distance"] < 0.8 and run.summary["interventions"]["share"] > 0.1
    least = [float(d) for d in re.findall(r"noise \S+ m: least distance (\S+)", printed.out)]
    assert len(least) == 3 and 0.6 <= least[0] < least[1] < least[2]
    rows = csv.DictReader(Path("runs/noise/runs.csv").read_text().splitlines())
    assert sorted(row["safety.position_noise"] for row in rows) == ["0.002"] * 2 + ["0.018"] * 2
