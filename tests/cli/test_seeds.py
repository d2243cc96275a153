"""Seeds that change nothing, runs that repeat each other, and the error of a mean over few seeds."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.report import LAGS, maxwell_network, report, write_table
from support.systems import bath, make_box, pair, scatter, stage

START = scatter(np.random.default_rng(1), make_box([6, 6, 6]), 60, "A")
STEADY = stage(200, 0.004, "steady", thermostat=bath("nose-hoover"), thermo_every=10)
DRAWN = STEADY | {"name": "drawn", "draw_velocities": True}
NOISY = stage(20, 0.004, "noisy", thermostat=bath("bussi"))


def liquid(seed, *stages, start=START):
    return {"seed": seed, "system": start, "pair": [pair("wca", "AA")], "stage": list(stages)}


def warnings_of(page):
    return [item.text() for group in page.root.all("ul", id="warnings") for item in group.all("li")]


def seeds_by_stage(page):
    head, *rows = ([cell.text() for cell in row.children] for row in page.root.all("table", id="means")[0].children)
    return {row[0]: int(row[head.index("Seeds")]) if "Seeds" in head else 1 for row in rows}


@pytest.mark.parametrize(
    ("stages", "start"),
    [
        pytest.param([STEADY], START, id="nose-hoover"),
        pytest.param([NOISY | {"steps": 0}, stage(5)], START, id="noise without steps"),
        pytest.param([stage(5, thermostat=bath("langevin", kT=0.0))], START, id="langevin without noise"),
        pytest.param([STEADY, DRAWN], START, id="a draw"),
        pytest.param([NOISY], START, id="bussi"),
        pytest.param([STEADY | {"barostat": {"pressure": 1.0, "tau": 5.0}}], START, id="a piston"),
        pytest.param([STEADY], replace(START, velocity=0 * START.velocity), id="a start at rest"),
    ],
)
def test_the_warning_comes_just_when_the_seed_changes_nothing(vitrimd, stages, start):
    default, other = (vitrimd.run(liquid(seed, *stages, start=start), ranks=None) for seed in (1, 2))
    is_same = np.array_equal(default.final()["velocity"], other.final()["velocity"])
    assert any("changes nothing" in warning for warning in other.summary()["warnings"]) == is_same
    assert "changes nothing" not in default.log


def test_check_and_a_resumed_run_warn_alike(vitrimd):
    config = vitrimd.write(liquid(2, STEADY))
    assert "draw_velocities" in vitrimd.launch("check", config, ranks=None).stdout
    stopped = vitrimd.run(config, "--max-steps", 5, ranks=None)
    (warning,) = stopped.summary()["warnings"]
    assert vitrimd.run(config, "--resume", ranks=2, out=stopped.out).summary()["warnings"] == [warning]


def test_equal_runs_and_shorter_copies_count_once(vitrimd):
    short = vitrimd.run(liquid(3, STEADY), "--max-steps", 50, ranks=None)
    first, second = (vitrimd.run(liquid(seed, STEADY), ranks=None) for seed in (1, 2))
    alone, together = report(vitrimd, first.out), report(vitrimd, short.out, first.out, second.out)
    assert together.root.all("table", id="means")[0].text() == alone.root.all("table", id="means")[0].text()
    told = [warning for warning in warnings_of(together) if "counted once" in warning]
    assert [warning.partition(" repeats ")[0] for warning in told] == [str(short.out), str(second.out)]
    assert all("draw_velocities" in warning for warning in told)


def test_runs_that_part_later_count_once_until_then(vitrimd):
    # The runs part in the noisy stage, whose only row is that of the step 0 that they share.
    stages = [STEADY, NOISY, DRAWN, stage(5, name="last")]
    runs = [vitrimd.run(liquid(seed, *stages), ranks=None) for seed in (1, 2, 3)]
    copy = shutil.copytree(runs[0].out, vitrimd.folder / "copy")
    page = report(vitrimd, *(run.out for run in runs), copy)
    assert seeds_by_stage(page) == {"steady": 1, "noisy": 3, "drawn": 3, "last": 3}
    assert sum("in stage steady, which is counted once" in warning for warning in warnings_of(page)) == 2


def test_seeds_that_agree_by_chance_keep_their_own_errors(vitrimd):
    folders = []
    for lambda_ in (1.0, 1.1):
        for seed, value, error in [(1, 16.95, 0.14), (2, 16.93, 0.20)]:
            found = {"viscosity": value, "viscosity_error": error}
            folders.append(maxwell_network(vitrimd.folder / f"{lambda_}-{seed}", seed, lambda_, rows=20, **found))
    page, error = report(vitrimd, *folders), np.hypot(0.14, 0.20) / 2
    assert [row["Viscosity"] for row in page.findings()] == [f"16.94 ± {error:.2f}"] * 2
    assert report(vitrimd, *folders[:2]).findings()[0]["Viscosity"] == f"16.94 ± {error:.2f}"
    # The first shapes of a set of points are its error bars. A thousandth is some five pixels.
    assert_allclose(np.ptp(page.shapes("sweep-viscosity")[0][1]), 2 * error, atol=1e-3)


def test_a_band_over_seeds_is_no_narrower_than_their_own(vitrimd):
    folders = [maxwell_network(vitrimd.folder / str(seed), seed, rows=20) for seed in (1, 2)]
    for folder, error in zip(folders, (0.3, 0.4), strict=True):
        write_table(folder / "run/modulus.csv", {"time": LAGS, "G": 1 / (1 + LAGS)})
        write_table(folder / "run/modulus_error.csv", {"time": LAGS, "G_error": error / (1 + LAGS)})
    ((time, edge),) = report(vitrimd, *folders).shapes("modulus", "band")
    half = len(time) // 2
    # The error is hypot(0.3, 0.4)/2. Five decades on 1350 units make a pixel 0.9%.
    assert_allclose(edge[:half] / edge[half:][::-1], 1.25 / 0.75, rtol=0.02)
