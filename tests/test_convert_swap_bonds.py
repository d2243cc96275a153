"""`convert --swap-bonds`, against the definition of a bond: v̂ > ½."""

import gsd.hoomd
import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.engine import error_message
from support.systems import MIXTURE, bath, case, make_box, nearest_image, scatter, stage


def mixture(dimensions, **keys):
    """Some of the closest pairs also have a permanent bond, whose type has a swap bond's name."""
    box = make_box([5, 6, 7] if dimensions == 3 else [13, 14], (0.3, -0.2, 0.25))
    start = scatter(np.random.default_rng(8), box, 90, "ABC", dimensions=dimensions)
    apart = np.linalg.norm(nearest_image(start.position[:, None] - start.position, box), axis=2)
    start.bonds = [("swap:B-C", b, a) for a, b in np.argwhere(np.triu(apart < 1.15, 1))[::2]]
    bond = {"style": "harmonic", "type": "swap:B-C", "k": 100.0, "r0": 0.9}
    stages = [stage(600, 0.002, thermostat=bath("langevin", 0.5), thermo_every=200, trajectory_every=200)]
    return MIXTURE | {"system": start, "bond": [bond], "stage": stages} | keys


def bonded(position, start, term):
    def well(r):
        return 4 * ((term["sigma"] / r) ** (2 * term["n"]) - (term["sigma"] / r) ** term["n"])

    (a, b), types = term["between"][0], np.array(start.types)
    rows = np.argwhere(np.outer(types == a, types == b))
    rows = rows[rows[:, 0] < rows[:, 1]] if a == b else rows
    r = np.linalg.norm(nearest_image(position[rows[:, 0]] - position[rows[:, 1]], start.box), axis=1)
    hat = (well(r) - well(term["r_cut"])) / (-1 - well(term["r_cut"]))
    return [tuple(pair) for pair in rows[(r < term["sigma"] * 2 ** (1 / term["n"])) | (hat > 0.5)]]


@pytest.mark.parametrize(("dimensions", "exclude"), [(3, True), (2, False)])
def test_each_frame_gets_its_swap_bonds(vitrimd, dimensions, exclude):
    config = mixture(dimensions, exclude_bonded=exclude)
    start, path = config["system"], vitrimd.write(config)
    run = vitrimd.run(path)
    vitrimd.launch("convert", run.out / "run/trajectory.h5", "out.gsd", "--swap-bonds", path, ranks=2)
    permanent, overlaps = {frozenset(rows) for _, *rows in start.bonds}, 0
    with gsd.hoomd.open(vitrimd.folder / "out.gsd") as frames:
        for frame, position, count in zip(frames, run.frames()["position"], run.thermo()["bond_count"], strict=True):
            bonds = frame.bonds
            assert bonds.types == ["swap:B-C", "swap:A-B", "swap:B-C+", "swap:C-C"]
            assert bonds.group[bonds.typeid == 0].tolist() == [rows for _, *rows in start.bonds]
            assert (bonds.typeid > 0).sum() == count
            for kind, term in enumerate(MIXTURE["swap"], 1):
                close = bonded(position, start, term)
                overlaps += sum(frozenset(rows) in permanent for rows in close)
                expected = [rows for rows in close if not (exclude and frozenset(rows) in permanent)]
                assert list(map(tuple, bonds.group[bonds.typeid == kind])) == expected
    assert overlaps > 0


def test_the_file_starts_a_permanently_cross_linked_run(vitrimd):
    config = case("stars")
    vitrimd.launch("convert", config["system"]["file"], "out.gsd", "--swap-bonds", vitrimd.write(config), ranks=None)
    with gsd.hoomd.open(vitrimd.folder / "out.gsd") as frames:
        links = frames[0].bonds.group[frames[0].bonds.typeid == frames[0].bonds.types.index("swap:A-B")]
    swapping = vitrimd.run(config | {"stage": [stage()]}).thermo()
    assert len(links) == swapping["bond_count"][0] > 0

    k, r0 = 1000.0, 0.55
    link = {"style": "harmonic", "type": "swap:A-B", "k": k, "r0": r0}
    stages = [stage(300, thermostat=bath("langevin"))]
    run = vitrimd.run(
        config | {"system": {"file": "out.gsd"}, "swap": [], "bond": [*config["bond"], link], "stage": stages}
    )
    final = run.final()
    lengths = np.linalg.norm(nearest_image(np.subtract(*final["position"][links.T]), final["box"]), axis=1)
    assert run.thermo()["bond"][0] > swapping["bond"][0]
    assert_allclose(lengths, r0, atol=6 / np.sqrt(k))


def test_what_cannot_hold_swap_bonds_is_refused(vitrimd):
    path = vitrimd.write(mixture(3))
    trajectory = vitrimd.run(path).out / "run/trajectory.h5"
    for output, config, words in [
        ("out.dump", path, "End it in .gsd"),
        ("out.h5", path, "--frame"),
        ("out.gsd", vitrimd.write(mixture(3, swap=[])), "has no [[swap]]"),
        ("out.gsd", "missing.toml", "missing.toml"),
    ]:
        log = vitrimd.launch("convert", trajectory, output, "--swap-bonds", config, ranks=None, status=2).stderr
        assert words in error_message(log)
        assert not list(vitrimd.folder.glob("out.*"))
