"""The report that a real run leaves, its snapshot and its timing."""

import json
import os
import shutil
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial import cKDTree

from support.report import Page
from support.systems import bath, case, stage

STAGES = [stage(20, name="settle"), stage(40, thermostat=bath("bussi"), thermo_every=10, stress_every=2)]
STARS = case("stars") | {"stage": STAGES}
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


@pytest.fixture(scope="module")
def config(module_vitrimd):
    return module_vitrimd.write(STARS)


@pytest.fixture(scope="module")
def run(module_vitrimd, config):
    return module_vitrimd.run(config, ranks=None)


def read(run, name):
    return json.loads((run.out / "run" / name).read_text())


def test_the_last_line_names_the_report(run):
    assert run.log.splitlines()[-1].endswith(str(run.out / "report.html"))


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
def test_a_browser_finds_the_plots_and_fetches_nothing(run, tmp_path):
    page, net_log = run.out / "report.html", tmp_path / "net.json"
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update", f"--user-data-dir={tmp_path}"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--log-net-log={net_log}", "--enable-logging=stderr"]
    flags += ["--no-sandbox"] if os.geteuid() == 0 else []
    command = [CHROMIUM, *flags, "--dump-dom", page.as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)

    document = Page(shown.stdout)
    assert {"energy", "pressure", "modulus", "snapshot"} < set(document.plots())
    assert all(figure.all("svg")[0].all("polyline") for figure in document.root.all("figure"))
    # Whatever the page's policy stops is told on the console. The browser's own requests have no initiator.
    assert "CONSOLE" not in shown.stderr
    events = [event.get("params", {}) for event in json.loads(net_log.read_text())["events"]]
    assert not [event for event in events if event.get("initiator") in ("null", "file://")]
    links = [one.attributes[key] for one in document.root.walk() for key in ("href", "src") if key in one.attributes]
    assert all(link.startswith(("#", "data:")) for link in links)


def test_a_resumed_run_has_the_same_snapshot_and_adds_up_its_time(vitrimd, config, run):
    stopped = vitrimd.run(config, "--max-steps", 50, ranks=2)
    first = read(stopped, "timing.json")
    assert "not finished" in (stopped.out / "report.html").read_text()
    resumed = vitrimd.run(config, "--resume", ranks=3, out=stopped.out)
    assert "not finished" not in (resumed.out / "report.html").read_text()
    assert (resumed.out / "run/snapshot.json").read_bytes() == (run.out / "run/snapshot.json").read_bytes()
    both = read(resumed, "timing.json")
    assert [(timing["steps"], timing["ranks"]) for timing in (first, both)] == [(30, 2), (40, 3)]
    assert all(both["seconds"][phase] >= seconds for phase, seconds in first["seconds"].items())


def test_the_gpu_gives_the_same_snapshot(vitrimd):
    config = vitrimd.write(case("stars") | {"stage": [stage(2)]})
    on_cpu, on_gpu = (engine.run(config, ranks=None) for engine in (vitrimd.on("cpu"), vitrimd.on_gpu()))
    assert read(on_gpu, "snapshot.json") == read(on_cpu, "snapshot.json")


def test_resuming_a_finished_run_draws_only_a_missing_report(vitrimd, config, run):
    out = shutil.copytree(run.out, vitrimd.folder / "copy")
    before = {path: path.stat().st_mtime_ns for path in out.rglob("*") if path.is_file()}
    vitrimd.run(config, "--resume", ranks=None, out=out)
    assert {path: path.stat().st_mtime_ns for path in before} == before
    (out / "report.html").unlink()
    vitrimd.run(config, "--resume", ranks=None, out=out)
    assert "snapshot" in Page((out / "report.html").read_text()).plots()


def test_a_report_that_cannot_be_written_is_a_warning(vitrimd):
    (vitrimd.folder / "out/report.html/taken").mkdir(parents=True)
    run = vitrimd.run(case("small-box"), ranks=2, out=vitrimd.folder / "out")
    assert "warning: there is no new report" in run.log
    assert run.summary()["finished"]


@pytest.mark.parametrize(("name", "copies"), [("dumbbells", [1, 1, 1]), ("dumbbells", [8, 8, 1]), ("flat", [6, 6, 1])])
def test_the_snapshot_is_a_window_of_the_last_frame(vitrimd, name, copies):
    config = vitrimd.write(case(name, replicate=copies) | {"stage": [stage(5)]})
    run, spread = vitrimd.run(config, ranks=None), vitrimd.run(config, ranks=4)
    scene = read(run, "snapshot.json")
    assert read(spread, "snapshot.json") == scene

    frame, (swap,) = run.final(), run.summary()["config"]["swap"]
    fractions = frame["position"] @ np.linalg.inv(frame["box"]) + 0.5
    offsets = fractions - scene["corner"]
    inside = fractions[((offsets >= 0) & (offsets < scene["size"])).all(axis=1)]
    points = np.array(scene["points"])
    assert min(len(fractions), 2000) <= len(points) <= 4000
    assert_allclose(points[:, :3], inside @ frame["box"], rtol=1e-6, atol=1e-9)

    # A bond ends where 4(x - x^2) = 1/2, with x = (sigma/r)^n.
    reach = swap["sigma"] * ((1 - np.sqrt(0.5)) / 2) ** (-1 / swap["n"])
    shortest = np.diag(frame["box"])[: scene["dimensions"]].min()
    near = cKDTree(inside, boxsize=1).query_pairs(2 * reach / shortest, output_type="ndarray")
    apart = inside[near[:, 0]] - inside[near[:, 1]]
    close = near[np.linalg.norm((apart - apart.round()) @ frame["box"], axis=1) < reach]
    names = np.array([kind["name"] for kind in scene["types"]])[points[:, 3].astype(int)]
    binding = {frozenset(pair) for pair in swap["between"]}
    expected = sorted(pair for pair in close.tolist() if frozenset(names[pair]) in binding)
    assert expected
    assert scene["swap_bonds"] == expected


def test_the_snapshot_has_the_permanent_bonds_and_the_cores(run):
    scene = read(run, "snapshot.json")
    # A star is a tree of 25 beads.
    assert len(scene["bonds"]) == len(scene["points"]) // 25 * 24
    assert {kind["name"]: kind["binds"] for kind in scene["types"]} == {"M": False, "A": True, "B": True}
    assert_allclose([kind["diameter"] for kind in scene["types"]], 0.9)
    balls = Page((run.out / "report.html").read_text()).figure("snapshot").all("g", class_="scene")[0].all("circle")
    assert len(balls) == len(scene["points"])
