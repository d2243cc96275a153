"""Displacement, the sizes and the relaxation of molecules, and g(r), against theory and brute force."""

import itertools

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.compare import assert_same_bits
from support.engine import error_message
from support.report import Page
from support.structure import SPRING, centre, distances, shells, table, zoo
from support.systems import bath, make_box, scatter, stage, widths

DT = 0.005
MEASURES = {"displacement_every": 2, "chains_every": 1, "structure_every": 50, "stress_every": 1}


def zoo_config(start, **keys):
    return SPRING | {"system": start, "stage": [stage(300, DT, thermo_every=10, **keys)]}


@pytest.fixture(scope="module", params=[3, 2], ids=["3D", "2D"])
def measured(request, module_vitrimd):
    """The start, its run, and the frames with whole molecules."""
    start = zoo(request.param)
    run = module_vitrimd.run(zoo_config(start.system, trajectory_every=1, **MEASURES), ranks=3)
    unwrapped = run.frames()["unwrapped"]
    return start, run, unwrapped - unwrapped[0] + start.whole


def gyration(positions, mass, molecules):
    def square(rows):
        arms = positions[:, rows] - centre(positions[:, rows], mass[rows])[:, None]
        return np.average((arms**2).sum(axis=2), axis=1, weights=mass[rows])

    return np.sqrt(np.mean([square(rows) for rows in molecules], axis=0))


def test_sizes_are_those_of_whole_molecules(measured):
    start, run, positions = measured
    found, positions, summary = table(run, "sizes"), positions[::50], run.summary()["stages"][0]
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
    apart = np.array([distances(frame, system.box, system.dimensions) for frame in positions[::50]])
    types = np.array(system.types)
    for a, b in itertools.combinations_with_replacement(sorted(set(types)), 2):
        pairs = np.outer(types == a, types == b) & ~np.eye(len(types), dtype=bool)
        counts = np.histogram(apart[:, :, pairs], edges)[0] / len(apart)
        expected = counts * system.volume / pairs.sum() / shells(edges, system.dimensions)
        assert_allclose(found.pop(f"{a}-{b}".replace("=", "'=", 1)), expected, rtol=1e-9)
    assert not found


def origins_of(lag, samples, parts=(32, 8, 2)):
    """Each origin with its weight, as the manual states them."""
    for origin in range(samples - lag + 1):
        doubling = 2 ** (max(origin, 1).bit_length() - 1)
        periods = [period for part in parts if (period := max(doubling // part, 1)) >= lag]
        if origin == 0 or (periods and origin % periods[0] == 0):
            yield origin, [*periods, lag][0]


def test_displacement_is_that_of_the_trajectory(measured):
    start, run, positions = measured
    mass, types, found = start.system.mass, np.array(start.system.types), table(run, "displacement")
    positions = (positions - centre(positions, mass)[:, None])[::2]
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


def correlation(spans, origins, lag, weights=None):
    """Of spans with the axes [frame, span, component]."""
    early, late = spans[origins], spans[origins + lag]
    products, squares = (early * late).sum(axis=(1, 2)), (early**2 + late**2).sum(axis=(1, 2)) / 2
    return np.average(products, weights=weights) / np.average(squares, weights=weights)


def test_the_end_to_end_correlation_is_that_of_the_trajectory(measured):
    start, run, positions = measured
    spans = np.stack([positions[:, rows[0]] - positions[:, rows[-1]] for rows in start.chains], axis=1)
    found = table(run, "end_to_end_correlation")
    lags = [*range(1, 8), *(step << octave for octave in range(1, 6) for step in range(4, 8)), 256]
    assert list(found) == ["time", "C"]
    assert_allclose(found["time"], np.array([0, *lags]) * DT)
    expected = [1.0]
    for lag in lags:
        origins, weights = np.array(list(origins_of(lag, 300, (128, 64, 32, 16, 8, 4, 2)))).T
        expected.append(correlation(spans, origins, lag, weights))
    assert_allclose(found["C"], expected, rtol=1e-9)


def test_each_class_of_molecules_has_its_correlation(measured):
    start, run, positions = measured
    (dimer, short, middle, long), (star, ring) = start.chains, start.others
    chains = {"2-3": dimer, "4-7": short, "8-15": middle, "32-63": long}
    spans = {f"chains:{size}": positions[:, rows[:1]] - positions[:, rows[-1:]] for size, rows in chains.items()}
    tips = [(star, sorted({*star[2::2], star.min()})), (ring, [ring.min()])]
    arms = [positions[:, ends] - positions[:, rows].mean(axis=1, keepdims=True) for rows, ends in tips]
    spans["molecules:4-7"] = np.concatenate(arms, axis=1)
    found = table(run, "molecule_correlation")
    assert_allclose(found.pop("time"), [0, 200 * DT])
    assert found.keys() == spans.keys()
    for name, vectors in spans.items():
        assert_allclose(found[name], [1, correlation(vectors, np.array([0]), 200)], rtol=1e-9)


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


@pytest.mark.parametrize("dimensions", [2, 3])
def test_under_shear_a_gas_diffuses_across_the_flow(vitrimd, dimensions):
    count, gamma, rate = 1000, 2.0, 0.5
    keys = {"thermostat": bath("langevin") | {"gamma": gamma}, "deform": {"style": "shear", "rate": rate}}
    config = {"system": gas(count, dimensions, "A"), "stage": [stage(1500, 0.02, displacement_every=5, **keys)]}
    run = vitrimd.run(config, "--max-steps", 700, ranks=2)
    vitrimd.run(config, "--resume", out=run.out)
    found = table(run, "displacement")
    axes = [found[f"{axis}:type:A"] for axis in "xyz"[:dimensions]]
    assert len(found) == 2 + dimensions
    assert_allclose(sum(axes), found["type:A"], rtol=1e-9)
    time = found["time"]
    diffused, scatter_of_one_origin = 2 / gamma * (time + np.expm1(-gamma * time) / gamma), np.sqrt(2 / count)
    for across in axes[1:]:
        assert_allclose(across, diffused, rtol=4.5 * scatter_of_one_origin)
    # Taylor's dispersion adds 2D·rate²·t³/3 along the flow; inertia takes about 3/(gamma·t) of that away.
    assert_allclose(
        axes[0][-1], diffused[-1] + 2 / gamma * rate**2 * time[-1] ** 3 / 3, rtol=0.06 + 4.5 * scatter_of_one_origin
    )
    assert any("across the flow" in text for text in run.summary()["stages"][0]["warnings"])
    plots = Page((run.out / "report.html").read_text()).plots()
    assert [name for name in plots if "displacement" in name] == ["displacement-across-flow"]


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


def test_chains_every_needs_chains(vitrimd):
    run = vitrimd.run({"system": gas(2, 3), "stage": [stage(chains_every=1)]}, status=2)
    assert "Add a [[bond]]" in error_message(run.log)
    triangle = gas(3, 3, spread=0.1)
    triangle.bonds = [("spring", row, (row + 1) % 3) for row in range(3)]
    run = vitrimd.run(SPRING | {"system": triangle, "stage": [stage(5, chains_every=1)]})
    assert any("no linear chains" in text for text in run.summary()["stages"][0]["warnings"])
    assert len(table(run, "end_to_end_correlation")["C"]) == 0


def results(run):
    return {path.name: path.read_bytes() for path in run.out.glob("run/*.csv")} | {"stages": run.summary()["stages"]}


def test_the_same_bytes_on_any_layout_and_across_resumes(measured, vitrimd):
    start, expected, _ = measured
    config = vitrimd.write(zoo_config(start.system, **MEASURES))
    run = vitrimd.run(config, "--max-steps", 77, threads=2)
    vitrimd.run(config, "--resume", "--max-steps", 123, ranks=2, out=run.out)
    (vitrimd.on_gpu() if start.system.dimensions == 3 else vitrimd).run(config, "--resume", out=run.out)
    assert len(results(run)) == 11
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
