"""LAMMPS files with general boxes, spheres and hybrids, flat ones, and dumps that are cut short."""

import gzip
import re
import zlib

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

from support.lammps import converted, needs_lammps, numbers, read_dump, run_lammps
from support.systems import make_box, stage

RNG = np.random.default_rng(5)
BOX, ORIGIN = make_box([8, 7, 6], (0.3, -0.2, 0.1)), np.array([-4.0, 1.5, 2.0])
FRACTIONS, VELOCITY, IMAGE = RNG.random((6, 3)), RNG.normal(size=(6, 3)), RNG.integers(-3, 4, (6, 3))
TURN = Rotation.from_rotvec([0.4, -1.1, 2.0]).as_matrix()


def general_file(kind, box, origin, position, velocity, image):
    """As OVITO writes it by default."""
    rows = list(zip(range(1, len(position) + 1), position, velocity, image, strict=True))
    if kind == "data":
        lines = ["# title", f"{len(rows)} atoms", "1 atom types"]
        lines += [f"{numbers(edge)} {name}vec" for edge, name in zip(box, "abc", strict=True)]
        lines += [f"{numbers(origin)} abc origin", "Atoms  # atomic"]
        lines += [f"{n} 1 {numbers(x)} {i[0]} {i[1]} {i[2]}" for n, x, _, i in rows]
        lines += ["Velocities", *(f"{n} {numbers(v)}" for n, _, v, _ in rows)]
    else:
        lines = ["ITEM: NUMBER OF ATOMS", str(len(rows)), "ITEM: BOX BOUNDS abc origin pp pp pp"]
        lines += [numbers([*edge, low]) for edge, low in zip(box, origin, strict=True)]
        lines.append(f"ITEM: ATOMS id {'xs ys zs' if kind == 'scaled' else 'x y z'} vx vy vz ix iy iz")
        for n, x, v, i in rows:
            place = (x - origin) @ np.linalg.inv(box) if kind == "scaled" else x
            lines.append(f"{n} {numbers(place)} {numbers(v)} {i[0]} {i[1]} {i[2]}")
    return "\n".join([*lines, ""])


def read(vitrimd, content, *flags):
    (vitrimd.folder / "in").write_bytes(content if isinstance(content, bytes) else content.encode())
    return converted(vitrimd, "in", *flags)


@pytest.mark.parametrize("kind", ["data", "dump", "scaled"])
@pytest.mark.parametrize("turned", [False, True])
def test_a_rotated_box_is_turned_back_about_its_corner(vitrimd, kind, turned):
    turn = TURN if turned else np.eye(3)
    position = ORIGIN + FRACTIONS @ BOX @ turn
    found = read(vitrimd, general_file(kind, BOX @ turn, ORIGIN, position, VELOCITY @ turn, IMAGE))
    assert_allclose(found["box/edges"][0], BOX, atol=1e-12)
    assert_allclose(found["unwrapped"][0], ORIGIN + (FRACTIONS + IMAGE) @ BOX, atol=1e-11)
    assert_allclose(found["velocity"][0], VELOCITY, atol=1e-14)
    assert ("rotated" in found["log"]) == turned


@pytest.mark.parametrize(("kind", "edge", "turned"), [("data", 0, False), ("dump", 1, False), ("data", 2, True)])
def test_a_left_handed_box_keeps_the_hand_of_its_molecules(vitrimd, kind, edge, turned):
    box = BOX * np.where(np.arange(3) == edge, -1, 1)[:, None] @ (TURN if turned else np.eye(3))
    found = read(vitrimd, general_file(kind, box, ORIGIN, ORIGIN + FRACTIONS @ box, VELOCITY, IMAGE))
    turn = np.linalg.lstsq(VELOCITY, found["velocity"][0])[0]
    assert_allclose(turn @ turn.T, np.eye(3), atol=1e-12)
    assert np.linalg.det(turn) == pytest.approx(1)
    assert np.allclose(turn, np.eye(3)) != turned
    separations = np.diff((FRACTIONS + IMAGE) @ box, axis=0)
    assert_allclose(np.diff(found["unwrapped"][0], axis=0), separations @ turn, atol=1e-10)
    assert_allclose(np.abs(box @ turn @ np.linalg.inv(found["box/edges"][0])), np.eye(3), atol=1e-12)


@pytest.mark.parametrize("hand", [1, -1])
def test_a_flat_system_is_rotated_in_its_plane(vitrimd, hand):
    box, flat = np.array([[3.0, 4, 0], [-8 * hand, 6 * hand, 0], [0, 0, 1]]), np.array([1, 1, 0])
    start = general_file("data", box, [0, 0, -0.5], FRACTIONS * flat @ box, VELOCITY * flat, IMAGE)
    found = read(vitrimd, start)
    assert found["dimensions"] == 2
    assert_allclose(found["box/edges"][0], np.diag([5, 10, 1]), atol=1e-12)
    assert_allclose(np.abs(found["velocity"][0]), np.abs(VELOCITY * flat @ box.T / [5, 10, 1]), atol=1e-12)


@needs_lammps
@pytest.mark.parametrize(
    ("style", "named"),
    [
        ("sphere", "sphere"),
        ("sphere", ""),
        *(
            (f"hybrid {parts}", "hybrid")
            for parts in ["sphere bond", "angle sphere charge", "charge bond", "bond charge"]
        ),
        ("hybrid full sphere dipole", "hybrid full sphere dipole"),
    ],
)
def test_spheres_and_hybrids_as_lammps_writes_them(vitrimd, style, named):
    has = {
        "set group all diameter 1.5\nset atom 2 diameter 0\nset group all density 2.5": "sphere" in style,
        "set group all mol 3\nset atom 1 mol 8": "hybrid" in style,
        "set atom 3 charge -0.5": "charge" in style,
        "mass * 4": "hybrid" in style,
    }
    has_bonds = "hybrid" in style
    run_lammps(
        vitrimd.folder,
        "\n".join(
            [
                f"atom_style {style}\nlattice sc 0.1\nregion box block 0 2 0 2 0 2",
                f"create_box 2 box {'bond/types 1' if has_bonds else ''}\ncreate_atoms 2 box",
                *(command for command, applies in has.items() if applies),
                "set atom 4 image 1 -2 0\nvelocity all create 1 1\nwrite_data written.data",
                f"write_dump all custom own.dump id {'mol' if has_bonds else ''} type mass xu yu zu vx vy vz"
                " modify format float %.17g",
            ]
        ),
    )
    text = re.sub("Atoms #.*", f"Atoms # {named}", (vitrimd.folder / "written.data").read_text())
    found, [own] = read(vitrimd, text), read_dump(vitrimd.folder / "own.dump")
    assert_allclose(found["mass"], own["mass"].astype(float), rtol=1e-14)
    assert_array_equal(found["species"], 1)
    assert_array_equal(found.get("molecule", []), own.get("mol", np.array([])).astype(int))
    for key, columns in [("unwrapped", ("xu", "yu", "zu")), ("velocity", ("vx", "vy", "vz"))]:
        assert_allclose(found[key][0].T, [own[column].astype(float) for column in columns], atol=1e-12)


@needs_lammps
@pytest.mark.parametrize("style", ["sphere bond", "bond sphere", "full sphere"])
@pytest.mark.parametrize("size", ["diameter 1 mass 1", "diameter 2 density 3"])
def test_a_hybrid_whose_columns_are_whole_numbers(vitrimd, style, size):
    commands = [
        f"atom_style hybrid {style}\nlattice sc 0.1\nregion box block 0 2 0 2 0 2",
        "create_box 1 box bond/types 1\ncreate_atoms 1 box\nmass 1 1",
        f"set type 1 {size}\nset atom 1*4 mol 1\nset atom 5*8 mol 2\nwrite_data written.data",
    ]
    run_lammps(vitrimd.folder, "\n".join(commands))
    found = read(vitrimd, (vitrimd.folder / "written.data").read_text())
    assert_allclose(found["mass"], 1 if "mass" in size else 4 * np.pi, rtol=1e-14)
    assert_array_equal(found["molecule"], [1] * 4 + [2] * 4)
    assert ("were read as" in found["log"]) == (style != "bond sphere" or "density" in size)


FLAT = "title\n2 atoms\n1 atom types\n0 20 xlo xhi\n0 20 ylo yhi\n{} zlo zhi\nAtoms\n1 1 1 1 0\n2 1 3 1 0\n"


@pytest.mark.parametrize(
    ("height", "keys", "warned"),
    [("-10 10", {}, True), ("0 5", {}, True), ("-0.5 0.5", {}, False), ("-10 10", {"dimensions": 2}, False)],
)
def test_a_flat_molecule_in_a_tall_box_is_warned_of(vitrimd, height, keys, warned):
    flags = [word for value in keys.values() for word in ("--dimensions", value)]
    assert ("--dimensions" in read(vitrimd, FLAT.format(height), *flags)["log"]) == warned
    path = vitrimd.write({"system": {"file": "in", **keys}, "stage": [stage(2)]})
    stopped = vitrimd.run(path, "--max-steps", 1, ranks=None)
    warnings = vitrimd.run(path, "--resume", out=stopped.out, ranks=None).summary()["warnings"]
    assert sum("`dimensions`" in warning for warning in warnings) == warned


def dump_frame(step, box="pp pp pp\n0 9\n0 9\n0 9", last="BB 2.5 1.5 3.125"):
    atoms = f"ITEM: ATOMS id type x y z\n1 A 1.5 1.5 1.125\n2 {last}\n"
    return f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n2\nITEM: BOX BOUNDS {box}\n{atoms}"


def test_a_flat_dump_in_a_tall_box_is_warned_of(vitrimd):
    assert "--dimensions" in read(vitrimd, re.sub(r"\d.125", "0", dump_frame(0)))["log"]


WHOLE = dump_frame(0) + dump_frame(10)
LAST = dump_frame(20, last="CC 2.5 1.5 3.125")
CUTS = [
    LAST.index(end) + len(end) for end in ["IT", "STEP\n2", "BOUNDS pp", "0 9\n0", "id ty", "1.125\n", "2 C", "3.12"]
]


@pytest.mark.parametrize("cut", CUTS)
def test_the_whole_frames_of_a_dump_that_is_cut_short(vitrimd, cut):
    packer = zlib.compressobj(wbits=31)
    text = (WHOLE + LAST[:cut]).encode()
    for content in (text, packer.compress(text) + packer.flush(zlib.Z_SYNC_FLUSH)):
        found = read(vitrimd, content)
        assert found["step"].tolist() == [0, 10]
        assert found["types"] == ["A", "BB"]
        assert "cut short. Only its 2 whole frames up to line 22" in found["log"]


def test_a_dump_that_lacks_only_its_very_end(vitrimd):
    for content in (WHOLE.rstrip(), gzip.compress(WHOLE.encode())[:-3]):
        found = read(vitrimd, content)
        assert found["position"][:, 1, 2].tolist() == [3.125, 3.125]
        assert "cut short" in found["log"]
    assert "warning" not in read(vitrimd, WHOLE)["log"]


@pytest.mark.parametrize("through", ["in", "converted.h5", "a.gsd"])
def test_one_tilted_frame_makes_the_whole_dump_triclinic(vitrimd, through):
    tilted = dump_frame(10, "xy xz yz pp pp pp\n0 10 1\n0 9 0\n0 9 0")
    for middle, expected in [(tilted, 3), (dump_frame(10), 0)]:
        read(vitrimd, dump_frame(0) + middle + dump_frame(20))
        if through == "a.gsd":
            vitrimd.launch("convert", "in", through, ranks=None)
        vitrimd.launch("convert", through, "out.dump", ranks=None)
        assert (vitrimd.folder / "out.dump").read_text().count("xy xz yz") == expected
