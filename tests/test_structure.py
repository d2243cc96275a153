"""Displacement, the sizes of molecules and g(r), against theory and brute force."""

import itertools

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.compare import assert_same_bits
from support.engine import error_message
from support.structure import SPRING, centre, distances, shells, table, zoo
from support.systems import bath, make_box, scatter, stage, widths

DT = 0.005
MEASURES = {"displacement_every": 2, "structure_every": 50, "stress_every": 1}


def zoo_config(start, **keys):
    return SPRING | {"system": start, "stage": [stage(300, DT, thermo_every=10, **keys)]}


@pytest.fixture(scope="module", params=[3, 2], ids=["3D", "2D"])
def measured(request, module_vitrimd):
    """The start, its run, and the frames with whole molecules."""
    start = zoo(request.param)
    run = module_vitrimd.run(zoo_config(start.system, trajectory_every=2, **MEASURES), ranks=3)
    unwrapped = run.frames()["unwrapped"]
    return start, run, unwrapped - unwrapped[0] + start.whole


def gyration(positions, mass, molecules):
    def square(rows):
        arms = positions[:, rows] - centre(positions[:, rows], mass[rows])[:, None]
        return np.average((arms**2).sum(axis=2), axis=1, weights=mass[rows])

    return np.sqrt(np.mean([square(rows) for rows in molecules], axis=0))


def test_sizes_are_those_of_whole_molecules(measured):
    start, run, positions = measured
    found, positions, summary = table(run, "sizes"), positions[::25], run.summary()["stages"][0]
    spans = [positions[:, rows[0]] - positions[:, rows[-1]] for rows in start.chains]
    assert_allclose(found["time"], np.arange(0, 301, 50) * DT)
    for name, expected in [
        ("radius_of_gyration", gyration(positions, start.system.mass, start.chains + start.others)),
        ("end_to_end", np.sqrt(np.square(spans).sum(axis=2).mean(axis=0))),
    ]:
        assert_allclose(found[name], expected, rtol=1e-10)
        assert_allclose(summary[name], np.sqrt(np.mean(expected**2)), rtol=1e-10)
        assert summary[f"{name}_error"] is None
    assert any("periodic images" in text and "1 of 7" in text for text in summary["warnings"])
    assert any("no error bar" in text and "end_to_end" in text for text in summary["warnings"])


def test_pair_correlation_counts_every_pair(measured):
    start, run, positions = measured
    system, found = start.system, table(run, "pair_correlation")
    spacing = (system.volume / len(system.types)) ** (1 / system.dimensions)
    edges = np.linspace(0, min(4 * spacing, widths(system.box)[: system.dimensions].min() / 2), 201)
    assert_allclose(found.pop("r"), (edges[1:] + edges[:-1]) / 2)
    apart = np.array([distances(frame, system.box, system.dimensions) for frame in positions[::25]])
    types = np.array(system.types)
    for a, b in itertools.combinations_with_replacement(sorted(set(types)), 2):
        pairs = np.outer(types == a, types == b) & ~np.eye(len(types), dtype=bool)
        counts = np.histogram(apart[:, :, pairs], edges)[0] / len(apart)
        expected = counts * system.volume / pairs.sum() / shells(edges, system.dimensions)
        assert_allclose(found.pop(f"{a}-{b}".replace("=", "'=", 1)), expected, rtol=1e-9)
    assert not found


def origins_of(lag, samples):
    """Each origin with its weight, as the manual states them."""
    for origin in range(samples - lag + 1):
        doubling = 2 ** (max(origin, 1).bit_length() - 1)
        periods = [period for part in (32, 8, 2) if (period := max(doubling // part, 1)) >= lag]
        if origin == 0 or (periods and origin % periods[0] == 0):
            yield origin, [*periods, lag][0]


def test_displacement_is_that_of_the_trajectory(measured):
    start, run, positions = measured
    mass, types, found = start.system.mass, np.array(start.system.types), table(run, "displacement")
    positions = positions - centre(positions, mass)[:, None]
    tracks = {f"type:{name}": positions[:, types == name] for name in sorted(set(types))}
    tracks["molecules"] = np.stack([centre(positions[:, rows], mass[rows]) for rows in start.molecules], axis=1)
    lags = [*range(1, 8), *(step << octave for octave in range(1, 5) for step in range(4, 8)), 128]
    assert list(found) == ["time", *tracks]
    assert_allclose(found["time"], np.array(lags) * 2 * DT)
    for row, lag in enumerate(lags):
        origins, weights = np.array(list(origins_of(lag, 150))).T
        for name, track in tracks.items():
            squares = ((track[origins + lag] - track[origins]) ** 2).sum(axis=2).mean(axis=1)
            assert_allclose(found[name][row], np.average(squares, weights=weights), rtol=1e-8)


def test_the_starts_numbers_make_the_molecules(vitrimd):
    start = zoo(3)
    # The long chain is cut in two, whose bond is then a cross-link. One bead alone is no molecule.
    molecules, numbers = np.split(start.chains[3], [15]), np.zeros(len(start.whole), int)
    numbers[molecules[0]], numbers[molecules[1]], numbers[start.endless[0]] = 2**40, 7, 3
    config = SPRING | {"system": start.write(vitrimd.folder / "in.gsd", numbers), "stage": [stage(structure_every=1)]}
    found = table(vitrimd.run(config, ranks=2), "sizes")
    assert_allclose(found["radius_of_gyration"], gyration(start.whole[None], start.system.mass, molecules))
    spans = [start.whole[rows[0]] - start.whole[rows[-1]] for rows in molecules]
    assert_allclose(found["end_to_end"] ** 2, np.square(spans).sum(axis=1).mean())


def gas(count, dimensions, names="AB", **keys):
    box = make_box([9, 10, 11][:dimensions], (0.3, -0.2, 0.25))
    return scatter(np.random.default_rng(5), box, count, names, dimensions=dimensions, gap=0, **keys)


def test_free_flight_loses_its_drift_on_more_ranks_than_particles(vitrimd):
    start = gas(3, 3, masses={"B": 5.0})
    own, start.velocity = start.velocity, start.velocity + np.array([7, -3, 2])
    stages = [stage(600, 0.05, displacement_every=3, structure_every=600)]
    run = vitrimd.run({"system": start, "stage": stages}, ranks=4)
    found = table(run, "displacement")
    assert list(found) == ["time", "type:A", "type:B"]
    for name, rows in [("A", [0, 2]), ("B", [1])]:
        assert_allclose(found[f"type:{name}"], (own[rows] ** 2).sum(axis=1).mean() * found["time"] ** 2, rtol=1e-9)
    assert np.isnan(table(run, "sizes")["radius_of_gyration"]).all()
    assert np.isnan(table(run, "pair_correlation")["B-B"]).all()
    assert run.summary()["stages"][0]["end_to_end"] is None


@pytest.mark.parametrize("dimensions", [2, 3])
def test_an_ideal_gas_diffuses_freely_and_has_no_structure(vitrimd, dimensions):
    count, kT, gamma, masses = 2000, 1.5, 2.0, {"A": 1.0, "B": 3.0}
    start, thermostat = gas(count, dimensions, kT=kT, masses=masses), bath("langevin", kT) | {"gamma": gamma}
    stages = [stage(2000, 0.02, thermostat=thermostat, displacement_every=5, structure_every=1000, structure_range=2)]
    run = vitrimd.run({"system": start, "stage": stages})
    found = table(run, "displacement")
    for name, mass in masses.items():
        time, memory = found["time"], mass / gamma
        expected = 2 * dimensions * kT / gamma * (time + memory * np.expm1(-time / memory))
        # The squares of one origin scatter as χ²; more origins only do better.
        assert_allclose(found[f"type:{name}"], expected, rtol=4.5 * np.sqrt(2 / (dimensions * count / 2)))

    found, shell = table(run, "pair_correlation"), shells(np.linspace(0, 2, 201), dimensions)
    for name, pairs in [("A-A", 1000 * 999 / 2), ("A-B", 1000 * 1000), ("B-B", 1000 * 999 / 2)]:
        # Three independent samples give Poisson counts, here pooled over tenths of the range.
        expected = (3 * pairs * shell / start.volume).reshape(10, -1)
        excess = ((found[name].reshape(10, -1) - 1) * expected).sum(axis=1)
        assert (np.abs(excess) < 4.5 * np.sqrt(expected.sum(axis=1))).all(), name


def test_many_types_and_a_long_range_are_cut_with_a_warning(vitrimd):
    start = gas(56, 3, [f"t{kind:02}" for kind in range(39, -1, -1)])
    run = vitrimd.run({"system": start, "stage": [stage(structure_every=1, structure_range=100)]})
    found, warnings = table(run, "pair_correlation"), " ".join(run.summary()["stages"][0]["warnings"])
    assert_allclose(found.pop("r")[-1], widths(start.box).min() / 2 * 199.5 / 200)
    assert list(found) == [f"t{a}-t{b}" for a, b in itertools.combinations_with_replacement(range(24, 40), 2)]
    assert "16 most numerous of the 40" in warnings
    assert "structure_range" in warnings


def test_a_range_needs_an_interval(vitrimd):
    run = vitrimd.run({"system": gas(2, 3), "stage": [stage(structure_range=2)]}, status=2)
    assert "`structure_every`" in error_message(run.log)


def results(run):
    return {path.name: path.read_bytes() for path in run.out.glob("run/*.csv")} | {"stages": run.summary()["stages"]}


def test_the_same_bytes_on_any_layout_and_across_resumes(measured, vitrimd):
    start, expected, _ = measured
    config = vitrimd.write(zoo_config(start.system, **MEASURES))
    run = vitrimd.run(config, "--max-steps", 77, threads=2)
    vitrimd.run(config, "--resume", "--max-steps", 123, ranks=2, out=run.out)
    (vitrimd.on_gpu() if start.system.dimensions == 3 else vitrimd).run(config, "--resume", out=run.out)
    assert len(results(run)) == 8
    assert results(run) == results(expected)


def test_measuring_changes_no_bit(measured, vitrimd):
    start, run, _ = measured
    assert_same_bits(run.final(), vitrimd.run(zoo_config(start.system)).final())


def test_a_checkpoint_without_its_origins_is_refused(vitrimd):
    config = vitrimd.write({"system": gas(5, 3), "stage": [stage(20, displacement_every=1)]})
    run = vitrimd.run(config, "--max-steps", 10)
    with h5py.File(run.out / "checkpoint.h5", "r+") as file:
        del file["parameters/vitrimd/ledger/displacement_origin_0"], file["parameters/vitrimd"].attrs["checksum"]
    assert "lacks the origins" in error_message(vitrimd.run(config, "--resume", ranks=2, out=run.out, status=2).log)
