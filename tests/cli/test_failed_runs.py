"""A run that fails after it has written results leaves a report that says so."""

import html

import pytest

from support.engine import error_message
from support.systems import case, stage

CALM = stage(20, name="calm", thermo_every=5)


@pytest.mark.parametrize("ranks", [None, 2])
def test_a_blow_up_is_in_the_report_until_a_resume_mends_it(vitrimd, ranks):
    run = vitrimd.run(case("crowded") | {"stage": [CALM, stage(900, dt=0.03)]}, ranks=ranks, status=1)
    message = error_message(run.log).splitlines()[0]
    assert run.summary()["failure"] == message
    assert run.summary()["finished"] is False
    vitrimd.launch("report", run.out, "--out", "later.html", ranks=None)
    for page in (run.out / "report.html", vitrimd.folder / "later.html"):
        assert f"The run failed, and its last results may be wrong: {message}" in html.unescape(page.read_text())

    mended = vitrimd.run(case("crowded") | {"stage": [CALM, stage(10)]}, "--resume", ranks=ranks, out=run.out)
    assert "failure" not in mended.summary()
    assert "failed" not in (run.out / "report.html").read_text().lower().replace(run.out.name, "")


def test_a_box_pulled_too_thin_leaves_a_report(vitrimd):
    beads = {
        "system": {"beads": {"A": 20}, "box": [4, 4, 4]},
        "pair": [{"style": "wca", "between": [["A", "A"]], "epsilon": 1, "sigma": 1}],
    }
    pull = stage(5000, thermo_every=100, deform={"style": "tension", "rate": 1.0})
    run = vitrimd.run(beads | {"stage": [pull]}, ranks=None, status=1)
    page = html.unescape((run.out / "report.html").read_text())
    assert error_message(run.log).splitlines()[0] in page
    assert "<svg" in page


def test_a_refused_job_leaves_the_report_alone(vitrimd):
    run = vitrimd.run(case("crowded") | {"stage": [CALM]}, ranks=None)
    before = run.files()
    vitrimd.run(case("crowded") | {"stage": [CALM | {"dt": 0.002}]}, "--resume", ranks=None, out=run.out, status=2)
    assert run.files() == before
