"""Counts, swaps and C(t) of a liquid with several chemistries: against brute force, and on any layout."""

from collections import Counter

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from support import bonds
from support.bonds import findings, table
from support.compare import assert_same_bits
from support.engine import error_message
from support.systems import MIXTURE, bath, make_box, pair, scatter, stage

EVERY, DT, SAMPLES = 8, 0.004, 301
PAIRS = ["A-B", "B-C", "C-C", "A-C"]
BOX = make_box([7, 6, 6.5], [0.3, -0.2, 0.25])
SYSTEM = scatter(np.random.default_rng(4), BOX, 100, "ABCA", kT=1.5)
MODEL = {
    "system": SYSTEM,
    "pair": [pair("wca", "AA BB"), MIXTURE["pair"][1] | {"bond_distance": 1.2}],
    "swap": MIXTURE["swap"],
}


def config(steps=EVERY * (SAMPLES - 1), **keys):
    return MODEL | {"stage": [stage(steps, DT, thermostat=bath("bussi", kT=1.5), **keys)]}


MEASURED = config(bonds_every=EVERY, network_every=75)


@pytest.fixture(scope="module")
def measured(module_vitrimd):
    return module_vitrimd.run(MEASURED, ranks=None)


@pytest.fixture(scope="module")
def plain(module_vitrimd):
    """The same run, with frames in the place of measurements."""
    return module_vitrimd.run(config(trajectory_every=EVERY), ranks=None)


@pytest.fixture(scope="module")
def samples(plain):
    frames = plain.frames()
    return [bonds.bonds_of(MODEL, SYSTEM.types, position, frames["box"][0]) for position in frames["position"]]


def assert_same_measurements(found, expected):
    for name in bonds.FILES:
        identical = (found.out / "run" / name).read_bytes() == (expected.out / "run" / name).read_bytes()
        assert identical, f"{name} differs"
    assert findings(found) == findings(expected)


def test_measuring_changes_no_bit_of_the_trajectory(measured, plain):
    assert_same_bits(measured.final(), plain.final())
    assert_same_bits(measured.thermo(), plain.thermo())


def test_a_stage_without_samples_has_a_null_for_each_pair(plain):
    assert findings(plain)["swaps"] == findings(plain)["bond_lifetime"] == dict.fromkeys(PAIRS)
    assert not any((plain.out / "run" / name).exists() for name in bonds.FILES)


def test_bonds_and_sites_are_counted(measured, samples):
    counts = table(measured, "bonds.csv")
    for name in PAIRS:
        assert_array_equal(counts[f"bonds:{name}"], [Counter(found.values())[name] for found in samples])
    # The 50 A can take all 25 B and all 25 C.
    assert_array_equal(counts["share"], [len(found) / 50 for found in samples])
    valence = np.array([np.bincount(np.ravel(list(found)).astype(int), minlength=100) for found in samples])
    for name in "ABC":
        own = valence[:, np.array(SYSTEM.types) == name]
        for column, sites in [("free", own == 0), ("single", own == 1), ("multiple", own > 1)]:
            assert sites.any()
            assert_array_equal(counts[f"{column}:{name}"], sites.sum(1))


def test_swaps_and_breaks_are_those_of_the_frames(measured, plain, samples):
    swaps, breaks = bonds.events(samples)
    sample, site, old, new = np.array([swap[:4] for swap in swaps]).T
    x, y, z = plain.frames()["position"][sample, site].T
    expected = [sample * EVERY, sample * EVERY * DT, x, y, z, site, old, new]
    assert_array_equal(list(table(measured, "swaps.csv").values()), expected)

    counts, found = table(measured, "bonds.csv"), findings(measured)
    for name in PAIRS:
        for key, events in [("swaps", swaps), ("breaks", breaks)]:
            total = np.bincount([event[0] for event in events if event[-1] == name], minlength=SAMPLES).cumsum()
            assert_array_equal(counts[f"{key}:{name}"], total)
            assert found[key][name] == total[-1] > 0
        assert found["swap_rate"][name] == pytest.approx(found["swaps"][name] / counts["time"][-1])


def test_the_correlation_and_the_lifetime_are_those_of_the_frames(measured, samples):
    lags = [*range(16), *range(16, 32, 2), *range(32, 64, 4), *range(64, 128, 8), *range(128, 256, 16), 256, 288]
    curves, found = table(measured, "bond_correlation.csv"), findings(measured)
    assert list(curves) == ["time", *PAIRS]
    assert_allclose(curves["time"], np.array(lags) * EVERY * DT, rtol=1e-15)
    for name in PAIRS:
        expected = np.array([bonds.correlation(samples, name, lag) for lag in lags])
        assert_allclose(curves[name], expected, rtol=1e-13)
        after = np.argmax(expected < 1 / np.e)
        around = [after, after - 1]
        lifetime = np.interp(-1, np.log(expected[around]), curves["time"][around])
        assert found["bond_lifetime"][name] == pytest.approx(lifetime)
        assert 0 < found["bond_lifetime_error"][name] < lifetime
        is_coarse = lifetime < 10 * EVERY * DT
        assert any(f"too coarse for {name}" in warning for warning in found["warnings"]) == is_coarse


def test_the_log_ends_with_the_lifetimes(measured):
    found = findings(measured)
    lines = [line for line in measured.log.splitlines() if line.strip() and "report.html" not in line]
    for name, line in zip(PAIRS, lines[-4:], strict=True):
        value, error = map(float, line.removeprefix(f"  bond lifetime of {name}: ").split(" ± "))
        # The error has two digits.
        assert error == pytest.approx(found["bond_lifetime_error"][name], rel=0.05)
        assert value == pytest.approx(found["bond_lifetime"][name], abs=0.05 * error)


def test_the_same_bytes_on_ranks_and_threads(vitrimd, measured):
    assert_same_measurements(vitrimd.run(MEASURED, ranks=3, threads=2), measured)


def test_the_same_bytes_on_the_gpu(vitrimd):
    short = config(100, bonds_every=2, network_every=25)
    expected = vitrimd.on("cpu").run(short, ranks=None)
    assert table(expected, "swaps.csv")["step"].size > 0
    assert_same_measurements(vitrimd.on_gpu().run(short, ranks=2), expected)


def test_the_same_bytes_across_resumes_that_cut_the_files_back(vitrimd, measured):
    path, out = vitrimd.write(MEASURED), vitrimd.folder / "out"
    vitrimd.run(path, "--max-steps", 509, ranks=2, out=out)
    checkpoint = (out / "checkpoint.h5").read_bytes()
    vitrimd.run(path, "--resume", "--max-steps", 300, ranks=None, out=out)
    # As if that job had been killed before its checkpoint.
    (out / "checkpoint.h5").write_bytes(checkpoint)
    vitrimd.run(path, "--resume", "--max-steps", 203, ranks=3, out=out)
    assert_same_measurements(vitrimd.run(path, "--resume", ranks=None, out=out), measured)


def test_a_checkpoint_with_a_bond_to_no_particle_is_refused(vitrimd):
    path, out = vitrimd.write(MEASURED), vitrimd.folder / "out"
    vitrimd.run(path, "--max-steps", 20, ranks=None, out=out)
    with h5py.File(out / "checkpoint.h5", "r+") as file:
        file["parameters/vitrimd/ledger/last_bonds"][0, 1] = 100
    assert "damaged" in error_message(vitrimd.run(path, "--resume", ranks=2, out=out, status=2).log)


def test_a_disk_too_full_for_the_swaps_stops_a_run_that_can_then_resume(vitrimd, small_disk):
    disk, resize = small_disk
    SYSTEM.write(vitrimd.folder / "start.gsd")
    many = config(600, bonds_every=40) | {"system": {"file": "start.gsd", "replicate": [4, 3, 3]}}
    assert resize(100)
    message = error_message(vitrimd.run(many, ranks=2, out=disk / "out", status=1).log)
    assert "swaps.csv: cannot write it" in message
    assert "free space" in message

    assert resize(100_000)
    resumed = vitrimd.run(many, "--resume", ranks=None, out=disk / "out")
    swaps = table(resumed, "swaps.csv")
    # More than one batch of a write.
    assert len(swaps["step"]) == sum(findings(resumed)["swaps"].values()) > 4096
    assert (np.diff(swaps["step"] * 3600 + swaps["site"]) > 0).all()
