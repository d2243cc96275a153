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


def swap_bonds_of(vitrimd, config, *flags):
    """The bonds that the start gets, as (type, rows), and the log."""
    path = vitrimd.write(config | {"stage": [stage(0)]})
    start = vitrimd.run(path).out / "checkpoint.h5"
    log = vitrimd.launch("convert", start, "out.gsd", "--swap-bonds", path, *flags, ranks=None).stderr
    with gsd.hoomd.open(vitrimd.folder / "out.gsd") as frames:
        bonds = frames[0].bonds
        return [(bonds.types[kind], *rows) for kind, rows in zip(bonds.typeid, bonds.group.tolist(), strict=True)], log


def test_one_partner_keeps_the_strongest_bond_of_each_site(vitrimd):
    groups = [
        [("B", -1.125), ("A", 0.0), ("B", 1.0625)],  # The shorter of two.
        [("B", -1.0625), ("A", 0.0), ("C", 1.125)],  # The deeper well, although it is the longer bond.
        [("B", 1.0625), ("A", 0.0), ("B", -1.0625)],  # The lower row of two equal ones.
        [("A", -1.125), ("B", 0.0), ("A", 1.0625), ("B", 2.1875)],  # The middle bond leaves the ends free.
        [("B", -0.875), ("A", 0.0), ("B", 1.125)],  # A compressed bond is a whole one.
    ]
    start = scatter(np.random.default_rng(1), make_box([12, 12, 12]), 16, "ABC")
    start.types = [name for group in groups for name, _ in group]
    start.position = np.array([[x, 2 * y - 5, 0.5] for y, group in enumerate(groups) for _, x in group])
    well = {"sigma": 1.0, "n": 12, "lambda": 1.0, "r_cut": 1.5}
    swaps = [well | {"between": [["A", "B"]], "epsilon": 1.0}, well | {"between": [["A", "C"]], "epsilon": 3.0}]
    config = {"system": start, "swap": swaps}

    bonds, log = swap_bonds_of(vitrimd, config)
    assert len(bonds) == 11
    assert "6 sites with several partners" in log
    assert "--one-partner" in log

    bonds, log = swap_bonds_of(vitrimd, config, "--one-partner")
    assert bonds == [*(("swap:A-B", *rows) for rows in [(1, 2), (7, 6), (11, 10), (14, 13)]), ("swap:A-C", 4, 5)]
    assert "partners" not in log


def test_one_partner_counts_the_sites_of_a_body_apart(vitrimd):
    """A body in the middle of a row of three binds with each of its two sites."""
    start = scatter(np.random.default_rng(1), make_box([12, 12, 12]), 3, "A")
    start.position = np.array([[2.0 * x, 0.0, 0.5] for x in (-1, 0, 1)])
    body = {"inertia": [1.0, 1.0, 1.0], "sites": [{"type": "P", "at": [x, 0.0, 0.0]} for x in (-0.5, 0.5)]}
    swap = {"between": [["P", "P"]], "epsilon": 1.0, "sigma": 0.95, "n": 12, "lambda": 1.0, "r_cut": 1.5}
    for flags in [(), ("--one-partner",)]:
        bonds, log = swap_bonds_of(vitrimd, {"system": start, "types": {"A": body}, "swap": [swap]}, *flags)
        assert bonds == [("swap:P-P", 0, 1), ("swap:P-P", 1, 2)]
        assert "partners" not in log
