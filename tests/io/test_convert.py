"""`convert`, judged by the programs that its files are for."""

import gzip
import re

import gsd.hoomd
import MDAnalysis
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from support.engine import error_message
from support.lammps import data_file, melt, needs_lammps, read_dump, run_lammps, vectors
from support.systems import MIXTURE, make_box, scatter, stage, write_gsd

COUNT = 30
IDS = np.arange(COUNT) * 6 + 11
BOXES = {
    "upright": make_box([5, 6, 7]),
    "tilted": make_box([5, 6, 7], (0.3, -0.2, 0.25)),
    "steep": make_box([5, 6, 7], (1.4, -0.9, 0.8)),
    "flat": make_box([8, 9], (-0.7,)),
}
UNWRAPPED = "xu yu zu"


def beads(shape):
    return scatter(np.random.default_rng(42), BOXES[shape], COUNT, "ABC", dimensions=2 if shape == "flat" else 3)


def chains(vitrimd, shape="tilted", **form):
    start = melt(beads(shape), (3, -20, 0)).linked()
    (vitrimd.folder / "in").write_text(data_file(start, **{"ids": IDS, "labels": True} | form))
    return start


def convert(vitrimd, *words, ranks=None):
    """Returns the warnings."""
    log = vitrimd.launch("convert", *words, ranks=ranks).stderr
    assert log.count("Wrote ") == 1
    return [line for line in log.splitlines() if line.startswith("warning: ")]


def refusal(vitrimd, *words, ranks=None):
    return error_message(vitrimd.launch("convert", *words, ranks=ranks, status=2).stderr)


def gsd_frames(path):
    with gsd.hoomd.open(path) as file:
        return list(file)


def gsd_unwrapped(frame, corner):
    """In the frame of a box that starts at `corner`: GSD's are centred."""
    box = make_box(frame.configuration.box[: frame.configuration.dimensions], frame.configuration.box[3:])
    return frame.particles.position + frame.particles.image @ box + corner + box.sum(axis=0) / 2


def links(group):
    return [(kind, *members) for kind, members in zip(group.typeid.tolist(), group.group.tolist(), strict=True)]


@pytest.fixture(scope="module")
def trajectory(module_vitrimd):
    config = {"system": beads("tilted"), **MIXTURE, "stage": [stage(1500, trajectory_every=500)]}
    run = module_vitrimd.run(config)
    assert run.frames()["image"].any()
    return run.out / "run/trajectory.h5", run.frames()


@pytest.mark.parametrize("way", [[], ["a.h5", "b.LMP.gz"], ["a.data", "b.h5md"]], ids=str)
@pytest.mark.parametrize("shape", ["tilted", "upright"])
def test_gsd_reads_the_chains_whichever_way_they_came(vitrimd, shape, way):
    start = chains(vitrimd, shape)
    for source, target in zip(["in", *way], [*way, "out.gsd"], strict=True):
        assert convert(vitrimd, source, target) == []
    [frame] = gsd_frames(vitrimd.folder / "out.gsd")
    assert (frame.particles.types, frame.bonds.types, frame.angles.types) == (list("ABC"), ["head", "tail"], ["bend"])
    assert_array_equal(frame.particles.typeid, start.kind)
    assert_array_equal(frame.particles.mass, np.take(start.masses, start.kind))
    assert_array_equal(frame.particles.image, start.image)
    assert_allclose(gsd_unwrapped(frame, start.origin), start.unwrapped, atol=1e-5)
    assert_allclose(frame.particles.velocity, start.velocity, atol=1e-6)
    assert (links(frame.bonds), links(frame.angles)) == (start.bonds, start.angles)


@pytest.mark.parametrize("via", ["between.gsd", "between.h5"])
def test_mdanalysis_reads_a_data_file(vitrimd, via):
    start = chains(vitrimd)
    convert(vitrimd, "in", via)
    convert(vitrimd, via, "out.data")
    universe = MDAnalysis.Universe(vitrimd.folder / "out.data", atom_style="id resid type x y z")
    assert_array_equal(universe.atoms.resids, start.molecule)
    assert_array_equal(universe.atoms.types.astype(int), start.kind + 1)
    assert_array_equal(universe.atoms.masses, np.take(start.masses, start.kind))
    assert_allclose(universe.trajectory.ts.triclinic_dimensions, start.box, atol=1e-5)
    positions = universe.atoms.positions
    assert_allclose(positions - positions[0], start.position - start.position[0], atol=1e-5)
    assert sorted(map(sorted, universe.bonds.indices.tolist())) == sorted(sorted(bond[1:]) for bond in start.bonds)
    assert sorted(universe.angles.indices[:, 1]) == [angle[2] for angle in start.angles]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", ["out.lammpstrj", "out.dump.gz", "out.h5md"])
def test_mdanalysis_reads_every_frame(vitrimd, trajectory, name):
    path, frames = trajectory
    convert(vitrimd, path, name)
    options = {"convert_units": False} if name == "out.h5md" else {"format": "LAMMPSDUMP"}
    universe = MDAnalysis.Universe.empty(COUNT).load_new(str(vitrimd.folder / name), **options)
    assert [frame.data["step"] for frame in universe.trajectory] == [0, 500, 1000, 1500]
    for frame, position, velocity in zip(universe.trajectory, frames["position"], frames["velocity"], strict=True):
        # It moves a dump's box to the origin.
        assert_allclose(frame.positions - frame.positions[0], position - position[0], atol=1e-5)
        assert_allclose(frame.velocities, velocity, atol=1e-5)
        assert_allclose(frame.triclinic_dimensions, BOXES["tilted"], atol=1e-5)


@needs_lammps
@pytest.mark.parametrize("shape", BOXES)
def test_lammps_reads_a_data_file_and_a_dump(vitrimd, shape):
    start = chains(vitrimd, shape)
    assert convert(vitrimd, "in", "out.data") == []
    log = vitrimd.launch("convert", "in", "out.dump", ranks=None).stderr
    assert "cannot hold: bonds, angles" in log
    assert "30 particles, 0 bonds and 0 angles" in log
    show = "write_dump all custom {} id mol type mass xu yu zu vx vy vz modify sort id format float %.17g"
    script = f"""
        dimension {2 if shape == "flat" else 3}
        atom_style molecular
        read_data out.data
        {show.format("from_data")}
        write_data again.data nocoeff
        set atom * x 1 y 1 vx 0 image 0 0 0
        read_dump out.dump 0 x y {"" if shape == "flat" else "z iz"} ix iy vx box yes
        {show.format("from_dump")}
    """
    run_lammps(vitrimd.folder, script)
    for name in ("from_data", "from_dump"):
        [found] = read_dump(vitrimd.folder / name)
        assert_allclose(vectors(found, UNWRAPPED), start.unwrapped, atol=1e-9, err_msg=name)
        assert_allclose(vectors(found, "vx vy vz"), start.velocity, atol=1e-14, err_msg=name)
        expected = [start.molecule, start.kind + 1, np.take(start.masses, start.kind)]
        assert_array_equal(vectors(found, "mol type mass").T, expected)
    again = (vitrimd.folder / "again.data").read_text()
    for heading, expected in [("Bonds", start.bonds), ("Angles", start.angles)]:
        rows = again.partition(f"{heading}\n\n")[2].partition("\n\n")[0].splitlines()
        by_id = [(kind + 1, *IDS[members]) for kind, *members in expected]
        assert sorted(tuple(map(int, row.split()[1:])) for row in rows) == sorted(by_id)


@needs_lammps
@pytest.mark.parametrize("shape", ["upright", "tilted", "flat"])
def test_the_dumps_that_lammps_writes(vitrimd, shape):
    start = chains(vitrimd, shape, labels=False)
    # The plane is then a third of the way up, which a scaled z cannot tell exactly.
    (vitrimd.folder / "in").write_text((vitrimd.folder / "in").read_text().replace("-0.5 0.5 zlo", "-0.5 1 zlo"))
    styles = {
        "atom": "atom 100 atom\ndump_modify atom image yes",
        "wrapped": "custom 100 wrapped id type element x y z ix iy iz\ndump_modify wrapped element C N O time yes",
        "scaled": "custom 100 scaled xsu ysu zsu type element id fx\ndump_modify scaled units yes",
        "truth": "custom 100 truth id type xu yu zu\ndump_modify truth sort id",
    }
    script = [f"dimension {2 if shape == 'flat' else 3}", "box tilt large", "atom_style molecular", "read_data in"]
    script += [f"dump {name} all {style}" for name, style in styles.items()]
    run_lammps(vitrimd.folder, "\n".join([*script, "fix move all nve", "run 200", ""]))
    truth = read_dump(vitrimd.folder / "truth")
    for name in styles:
        warnings = convert(vitrimd, name, "out.gsd")
        assert ["`fx`" in warning for warning in warnings] == [True] * (name == "scaled")
        frames = gsd_frames(vitrimd.folder / "out.gsd")
        assert [frame.configuration.step for frame in frames] == [0, 100, 200]
        for frame, expected in zip(frames, truth, strict=True):
            assert frame.configuration.dimensions == (2 if shape == "flat" else 3)
            assert frame.particles.types == list("CNO" if name == "wrapped" else "123")
            assert_array_equal(frame.particles.typeid, start.kind[np.argsort(IDS)])
            assert_allclose(gsd_unwrapped(frame, start.origin), vectors(expected, UNWRAPPED), atol=1e-3, err_msg=name)


def test_a_later_frame_of_a_dump_brings_a_type_and_the_third_dimension(vitrimd):
    frame = "ITEM: TIMESTEP\n{}\nITEM: NUMBER OF ATOMS\n1\nITEM: BOX BOUNDS\n" + "-2 2\n" * 3
    frame += "ITEM: ATOMS id type x y z\n1 {} 1 1 {}\n"
    (vitrimd.folder / "in").write_bytes(gzip.compress((frame.format(0, 1, 0) + frame.format(5, 2, 1)).encode()))
    convert(vitrimd, "in", "out.gsd")
    frames = gsd_frames(vitrimd.folder / "out.gsd")
    assert [(frame.configuration.dimensions, frame.particles.types) for frame in frames] == [(3, ["1", "2"])] * 2
    assert refusal(vitrimd, "in", "out.gsd", "--dimensions", 2).startswith("in:20: ")


@pytest.mark.parametrize("via", ["between.h5", "between.gsd", "between.dump"])
def test_a_data_file_gets_the_last_frame_or_a_chosen_one(vitrimd, trajectory, via):
    path, frames = trajectory
    convert(vitrimd, path, via)
    for flags, index in [([], 3), (["--frame", 1], 1), (["--frame", -4], 0)]:
        convert(vitrimd, via, "out.data", *flags)
        text = (vitrimd.folder / "out.data").read_text()
        assert f"timestep = {500 * index}\n" in text
        rows = np.loadtxt(text.partition("Atoms # atomic")[2].partition("Velocities")[0].splitlines())
        assert_allclose(rows[:, 2:5] + rows[:, 5:] @ BOXES["tilted"], frames["unwrapped"][index], atol=1e-5)
    assert re.search(r"no frame 4\b.* 0 to 3\b", refusal(vitrimd, via, "out.data", "--frame", 4))


def test_dimensions_keeps_the_height_of_a_flat_file(vitrimd):
    chains(vitrimd, "flat")
    for flags, height in [([], 0), (["--dimensions", 3], 1)]:
        convert(vitrimd, "in", "out.gsd", *flags)
        assert gsd_frames(vitrimd.folder / "out.gsd")[0].configuration.box[2] == height


def test_masses_that_differ_within_a_type_are_kept_or_warned_of(vitrimd):
    system = beads("upright")
    system.mass = np.linspace(1, 2, COUNT)
    system.write(vitrimd.folder / "in")
    [warning] = convert(vitrimd, "in", "out.data")
    assert "masses that differ within a type" in warning
    assert convert(vitrimd, "in", "out.dump") == []
    assert_array_equal(read_dump(vitrimd.folder / "out.dump")[0]["mass"].astype(float), system.mass)


@pytest.mark.parametrize("name", ["out.data", "out.dump.gz", "out.gsd", "out.h5"])
def test_a_failure_in_a_late_frame_changes_no_file(vitrimd, name):
    good = beads("upright").chunks()
    write_gsd(vitrimd.folder / "in", good, good | {"particles/position": np.full((COUNT, 3), np.nan)})
    (vitrimd.folder / name).write_text("earlier work")
    before = {path: path.read_bytes() for path in vitrimd.folder.iterdir()}
    assert refusal(vitrimd, "in", name).startswith("in: in frame 1, particle 0 has the position")
    assert {path: path.read_bytes() for path in vitrimd.folder.iterdir()} == before


@pytest.mark.parametrize(
    ("words", "fragment"),
    [
        (["in.data", "out.xyz"], ".lammpstrj"),
        (["in.data", "out.gsd.gz"], ".lammpstrj"),
        (["in.data", "./in.data"], "the input itself"),
        (["in.data", "nowhere/out.gsd"], "nowhere/out.gsd: cannot write"),
        (["nothing", "out.gsd"], "nothing: cannot read"),
        (["in.data", "out.gsd", "--dimensions", 4], "--dimensions"),
    ],
)
def test_a_faulty_command(vitrimd, words, fragment):
    (vitrimd.folder / "in.data").write_text(data_file(melt(beads("upright"))))
    assert fragment in refusal(vitrimd, *words)
    assert [path.name for path in vitrimd.folder.iterdir()] == ["in.data"]


def test_several_ranks_convert_once_and_fail_once(vitrimd):
    start = chains(vitrimd, style="full")
    assert len(convert(vitrimd, "in", "out.h5", ranks=3)) == 1
    convert(vitrimd, "out.h5", "out.gsd", ranks=2)
    assert links(gsd_frames(vitrimd.folder / "out.gsd")[0].bonds) == start.bonds
    (vitrimd.folder / "cut.h5").write_bytes((vitrimd.folder / "out.h5").read_bytes()[:1000])
    assert "cut.h5" in refusal(vitrimd, "cut.h5", "out.gsd", ranks=3)
