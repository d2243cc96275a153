"""Rigid bodies in GSD files, both ways, and the measurements of their sites."""

from collections import Counter
from dataclasses import replace

import gsd.hoomd
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from support import bodies, bonds
from support.compare import assert_same_forces, assert_same_results
from support.engine import error_message
from support.systems import bath, case, case_start, nearest_image, stage, write_gsd


def hoomd_frame(config, order):
    """With each body's constituents, and all rows in this `order`."""
    start = config["system"]
    flat, owners, _ = bodies.points(start, config["types"])
    count, row_of = len(start.types), np.argsort(order)

    def padded(values):
        return np.vstack([values, np.tile(values[:1], (len(owners) - count, 1))])[order]

    listed = bodies.Bodies(
        start.box,
        [flat.types[row] for row in order],
        nearest_image(flat.position[order], start.box),
        padded(start.velocity),
        padded(start.mass[:, None])[:, 0],
        bonds=[(name, row_of[a], row_of[b]) for name, a, b in start.bonds],
        orientation=padded(start.orientation),
        momentum=padded(start.momentum),
    )
    body = np.where(np.array(flat.types) == "A", -1, row_of[owners])[order].astype(np.int32)
    inertia = padded(bodies.moments(start, config["types"]))
    return listed.chunks() | {"particles/body": body, "particles/moment_inertia": inertia}, owners


@pytest.mark.parametrize("interleaved", [False, True])
def test_constituents_give_a_body_its_sites_and_are_no_rows(vitrimd, interleaved):
    config = bodies.mixture() | {
        "stage": [stage(50)],
        "bond": [{"style": "harmonic", "type": "b", "k": 0.1, "r0": 1.0}],
    }
    start = config["system"]
    distances = np.linalg.norm(nearest_image(start.position[:-1] - start.position[-1], start.box), axis=1)
    start.bonds = [("b", distances.argmin(), len(start.types) - 1)]
    owners = bodies.points(start, config["types"])[1]
    order = np.argsort(owners, kind="stable") if interleaved else np.arange(len(owners))
    write_gsd(vitrimd.folder / "hoomd.gsd", hoomd_frame(config, order)[0])
    expected, final = vitrimd.forces(config), vitrimd.run(config).final()
    for types in (config["types"], {}):
        listed = config | {"system": {"file": "hoomd.gsd"}, "types": types}
        assert_same_forces(vitrimd.forces(listed, ranks=3), expected)
        assert_allclose(vitrimd.run(listed).final()["velocity"], final["velocity"], atol=1e-7)


@pytest.mark.parametrize("fault", ["lacking", "bonded"])
def test_constituents_that_make_no_body_are_refused(vitrimd, fault):
    config = bodies.mixture()
    chunks, owners = hoomd_frame(config, np.arange(len(bodies.points(config["system"], config["types"])[1])))
    if fault == "lacking":
        chunks["particles/body"][-1] = -1
    else:
        bond = replace(config["system"], bonds=[("b", 0, len(owners) - 1)]).chunks()
        chunks |= {name: values for name, values in bond.items() if name.startswith("bonds/")}
    write_gsd(vitrimd.folder / "hoomd.gsd", chunks)
    error = error_message(vitrimd.run({"system": {"file": "hoomd.gsd"}, "stage": [stage()]}, ranks=2, status=2).log)
    assert "hoomd.gsd" in error
    assert "constituent" in error


@pytest.mark.parametrize("flags", [[], ["--constituents"]])
def test_a_trajectory_goes_to_gsd_and_back(vitrimd, flags):
    config = bodies.mixture() | {"stage": [stage(100, trajectory_every=50)]}
    run, count = vitrimd.run(config, ranks=2), len(config["system"].types)
    vitrimd.launch("convert", run.out / "run/trajectory.h5", "out.gsd", *flags, ranks=None)
    orientations, momenta = bodies.spins(run.out / "run/trajectory.h5")
    last = replace(
        config["system"], position=run.final()["position"], orientation=orientations[-1], momentum=momenta[-1]
    )
    with gsd.hoomd.open(vitrimd.folder / "out.gsd") as frames:
        particles = frames[2].particles
    assert_allclose(particles.orientation[:count], last.orientation, atol=1e-7)
    assert_allclose(particles.angmom[:count], last.chunks()["particles/angmom"], atol=1e-6)
    assert_allclose(particles.moment_inertia[:count], bodies.moments(last, config["types"]), atol=1e-7)
    flat, owners, _ = bodies.points(last, config["types"])
    assert (len(owners) if flags else count) == particles.N
    if flags:
        assert_allclose(nearest_image(particles.position - flat.position, last.box), 0, atol=2e-6)
        assert_array_equal(particles.body, np.where(np.array(flat.types) == "A", -1, owners))

    again = config | {"system": {"file": "out.gsd"}, "types": {} if flags else config["types"], "stage": [stage()]}
    row = vitrimd.run(again).thermo()
    ended = vitrimd.run(config | {"system": last, "stage": [stage()]}).thermo()
    for column in ("potential_energy", "kT_rotational"):
        assert row[column] == pytest.approx(ended[column], rel=1e-3)


@pytest.mark.parametrize("name", ["patchy-swap", "patchy-gaussian"])
def test_bonds_between_sites_match_brute_force(vitrimd, name):
    config, start = case(name), case_start(name)
    if name == "patchy-gaussian":
        config["pair"][1]["bond_distance"] = 0.2
    every = dict.fromkeys(
        ["bonds_every", "network_every", "trajectory_every", "structure_every", "displacement_every"], 400
    )
    path = vitrimd.write(config | {"stage": [stage(2000, thermostat=bath("langevin", 3.0), stress_every=50, **every)]})
    run = vitrimd.run(path, ranks=4)
    frames, table, network, samples = run.frames(), run.table("bonds.csv"), run.table("network.csv"), []
    for row, orientation in enumerate(bodies.spins(run.out / "run/trajectory.h5")[0]):
        moment = bodies.Bodies(start.box, start.types, frames["position"][row], dimensions=2, orientation=orientation)
        flat, owners, _ = bodies.points(moment, config["types"])
        samples.append(bonds.bonds_of(config, flat.types, flat.position, start.box))
        assert table["bonds:P-P"][row] == len(samples[-1]) > 20
        assert table["share"][row] == pytest.approx(len(samples[-1]) / (flat.types.count("P") // 2))
        joined = Counter(
            "-".join(sorted((start.types[owners[end]] for end in bond), reverse=True)) for bond in samples[-1]
        )
        assert {pair: table[f"joined:{pair}"][row] for pair in joined} == joined
        clusters = bonds.components(len(start.types), [owners[list(bond)] for bond in samples[-1]])
        assert network["clusters"][row] == clusters.max() + 1
    swaps = bonds.events(samples)[0]
    assert table["swaps:P-P"][-1] == len(swaps) > 0
    assert sorted(run.table("swaps.csv")["site"]) == sorted(owners[site] for _, site, *_ in swaps)

    stopped = vitrimd.on_gpu().run(path, "--max-steps", 450, ranks=2)
    assert_same_results(vitrimd.on("cpu").run(path, "--resume", out=stopped.out), run)
