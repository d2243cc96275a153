"""Starting from a GSD file: frames, masses, velocities and copies."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from support import reference
from support.compare import assert_same_forces, assert_same_places
from support.systems import MIXTURE, bath, case, case_expected, case_start, make_box, scatter, stage, write_gsd


@pytest.fixture
def system():
    rng = np.random.default_rng(11)
    beads = scatter(rng, make_box([5, 5, 6], tilt=(0.2, 0, -0.1)), 60, "ABC")
    return replace(beads, mass=rng.uniform(0.5, 3, 60))


def test_the_last_frame_is_read_and_inherits_from_the_first(vitrimd, system):
    decoy = {"particles/position": system.position[::-1]}
    write_gsd(vitrimd.folder / "three.gsd", system.chunks() | decoy, decoy, {"particles/position": system.position})
    found = vitrimd.forces({"system": {"file": "three.gsd"}, **MIXTURE, "stage": [stage()]})
    assert_same_forces(found, reference.evaluate(system, MIXTURE))


def test_positions_outside_the_box_are_wrapped(vitrimd, system):
    away = np.random.default_rng(12).integers(-3, 4, system.position.shape) @ system.box
    config = {"system": replace(system, position=system.position + away), **MIXTURE, "stage": [stage()]}
    assert_same_forces(vitrimd.forces(config, ranks=2), reference.evaluate(system, MIXTURE))


def test_masses_are_the_files_unless_a_type_overrides_them(vitrimd, system):
    config = {"system": system, "types": {"B": {"mass": 7.0}}, **MIXTURE, "stage": [stage(50)]}
    final = vitrimd.run(config, ranks=2).final()
    heavier = replace(system, mass=np.where(np.array(system.types) == "B", 7.0, system.mass))
    # Forces rounded to 1e-9, over a time too short for chaos.
    assert_allclose(final["velocity"], reference.verlet(heavier, MIXTURE, 50, 0.001).velocity, rtol=0, atol=1e-7)


def test_velocities_in_the_file_are_used_as_they_are(vitrimd, system):
    final = vitrimd.run({"system": system, **MIXTURE, "stage": [stage(thermostat=bath("bussi", kT=3.0))]}).final()
    assert_array_equal(final["velocity"], system.velocity)


def test_zero_velocities_are_drawn_at_the_first_stages_kt(vitrimd, system):
    stages = [stage(thermostat=bath("bussi", kT=3.0))]
    velocity = vitrimd.run({"system": replace(system, velocity=None), **MIXTURE, "stage": stages}).final()["velocity"]
    assert np.sum(system.mass @ velocity**2) / (3 * 59) == pytest.approx(3.0)


def test_zero_velocities_stay_without_a_thermostat(vitrimd, system):
    final = vitrimd.run({"system": replace(system, velocity=None), **MIXTURE, "stage": [stage()]}).final()
    assert not final["velocity"].any()


@pytest.mark.parametrize(("name", "copies"), [("self-binding", [2, 3, 2]), ("flat", [3, 2, 1])])
def test_replicate_lays_out_copies_with_x_fastest(vitrimd, name, copies):
    start = case_start(name)
    final = vitrimd.run(case(name, replicate=copies) | {"stage": [stage()]}, ranks=3).final()

    box = start.box * np.array(copies)[:, None]
    cells = np.array([cell[::-1] for cell in np.ndindex(*copies[::-1])])
    unwrapped = start.position + start.image[:, : start.dimensions] @ start.box[: start.dimensions]
    assert_allclose(final["box"][: start.dimensions], box[: start.dimensions], rtol=0, atol=1e-10)
    assert_same_places(final["position"], np.concatenate(unwrapped + (cells @ start.box)[:, None]), box)
    assert_array_equal(final["velocity"], np.tile(start.velocity, (len(cells), 1)))


def test_copies_feel_the_forces_of_the_original(vitrimd):
    one = case_expected("small-box")
    six = {
        "energy": {term: 6 * value for term, value in one["energy"].items()},
        "virial": 6 * np.array(one["virial"]),
        "forces": np.tile(one["forces"], (6, 1)),
    }
    assert_same_forces(vitrimd.forces(case("small-box", replicate=[1, 3, 2]), ranks=4), six)
