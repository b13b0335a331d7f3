import csv
import json
from pathlib import Path

import pytest

SWEEP = ["sweep", "gg1.mean_number.yu", "-rho/(rho-1)", "rho=0.5:1:3", "ca2=1", "cs2=1,3", "--digits", "3"]


def test_fit_gives_a_law_that_eval_accepts(run):
    Path("t.csv").write_text("Latency;Host\n0,1;a\n0,2;b\n9;c\n0,3;d\n0,4;e\n")
    data = json.loads(run("fit", "t.csv", "--column", "latency", "--json").out)
    assert (data["count"], float(data["mean"]), float(data["scv"])) == (5, 2, 3.065)
    for law in (data["distribution"], 'samples("t.csv")'):
        done = run("eval", "gg1.mean_wait", "arrivals=exponential", f"service={law}", "rho=0.5", "--json")
        assert float(json.loads(done.out)["value"]) == pytest.approx(4.065)


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_sweep_marks_points_outside_the_domain_and_keeps_text_inert(run, jobs):
    assert run(*SWEEP, "--jobs", jobs, "-o", "grid.csv").status == 0
    header, *rows = csv.reader(Path("grid.csv").read_text().splitlines())
    assert header == ["rho", "cs2", "gg1.mean_number.yu", "'-rho/(rho-1)", "reason"]
    assert rows[1] == ["0.5", "3", "1.50", "1.00", ""]
    assert rows[5][:4] == ["1", "3", "", ""]
    assert "below 1" in rows[5][4]


def test_a_sweep_is_also_json_and_a_booktabs_table(run):
    assert json.loads(run(*SWEEP, "--json").out)["points"][2]["values"]["gg1.mean_number.yu"] == "3.00"
    assert r"\toprule" in run(*SWEEP, "--latex").out


@pytest.mark.parametrize(("ending", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_a_sweep_is_plotted(run, ending, start):
    assert run(*SWEEP, "-o", f"plot.{ending}").status == 0
    content = Path(f"plot.{ending}").read_bytes()
    assert content.startswith(start)
    assert ending != "svg" or b"Mean number in system" in content


def test_a_sweep_that_fails_leaves_the_old_file(run):
    Path("grid.csv").write_text("kept")
    assert run("sweep", "gg1.mean_number.yu", "rho=0.1:0.9:3", "-o", "grid.csv").status == 2
    assert [path.read_text() for path in Path().iterdir()] == ["kept"]
