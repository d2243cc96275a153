"""A faulty LAMMPS file is refused with its line and a cure."""

import gzip

import pytest

from support.engine import error_message
from support.systems import stage

DATA = """title
4 atoms
2 bonds
2 atom types
1 bond types
0 9 xlo xhi
0 9 ylo yhi
0 9 zlo zhi
Masses
1 1.0
2 2.0
Atoms # bond
10 1 1 1.0 1 1
20 1 2 2.0 1 1
30 2 1 4.0 1 1
40 2 2 5.0 1 1
Velocities
10 0 0 1
20 0 1 0
30 1 0 0
40 1 1 1
Bonds
1 1 10 20
2 1 30 40
"""
BOUNDS = "0 9 xlo xhi\n0 9 ylo yhi\n0 9 zlo zhi\n"
BEADS = "title\n2 atoms\n2 atom types\n0 9 xlo xhi\n0 9 ylo yhi\n0 9 zlo zhi\nAtoms\n"
SPHERES = BEADS.replace("Atoms", "Atoms # sphere")
DUMP = """ITEM: TIMESTEP
0
ITEM: NUMBER OF ATOMS
2
ITEM: BOX BOUNDS pp pp pp
0 9
0 8
0 7
ITEM: ATOMS id type x y z
2 1 1.0 1 1
1 2 2.0 2 2
"""


def edit(text, old, new):
    assert text.count(old) == 1
    return text.replace(old, new)


# The file, the line, and a part of the message.
BAD = {
    "no title": (DATA.removeprefix("title\n"), 8, "below the title"),
    "a huge count": (edit(DATA, "4 atoms", "999999999999 atoms"), 2, "far too short"),
    "a negative count": (edit(DATA, "2 bonds", "-2 bonds"), 3, "whole number"),
    "too many types": (edit(DATA, "2 atom types", "4000000000 atom types"), 4, "limit is 1024"),
    "two counts": (edit(DATA, "2 bonds", "5 atoms"), 3, "line 2 gives `atoms` another value"),
    "no box": (edit(DATA, "0 9 ylo yhi\n", ""), 8, "no `ylo yhi`"),
    "an inverted box": (edit(DATA, "0 9 ylo", "9 0 ylo"), 7, "yhi must exceed ylo"),
    "a misspelt tilt": (edit(DATA, "Masses", "1 0 0 xy xz zy\nMasses"), 9, "no header line"),
    "vectors and bounds": (edit(DATA, "0 9 xlo xhi", "9 0 1 avec"), 6, "both describe the box"),
    "vectors in a plane": (edit(DATA, BOUNDS, "9 0 0 avec\n0 9 0 bvec\n9 9 0 cvec\n"), 6, "span no volume"),
    "two vectors": (edit(DATA, BOUNDS, "9 0 0 avec\n0 9 0 bvec\n"), 7, "`cvec` line"),
    "ellipsoids": (edit(DATA, "2 bonds", "2 ellipsoids"), 3, "point particles"),
    "a mass of zero": (edit(DATA, "2 2.0\n", "2 0\n"), 11, "above 0"),
    "two masses": (edit(DATA, "2 2.0\n", "1 2.0\n"), 11, "already has a mass"),
    "another style": (edit(DATA, "# bond", "# dipole"), 12, "dipole is not supported"),
    "another sub-style": (edit(DATA, "# bond", "# hybrid bond peri"), 12, "peri is not supported"),
    "two hybrids": (SPHERES.replace("sphere", "hybrid") + "1 1 1 1 1 1 2 3\n2 1 3 3 3 1 2 3\n", 7, "sub-styles"),
    "no density": (SPHERES + "1 1 1.0 0.0 1 1 1\n", 8, "the density is `0.0`"),
    "a spin of no sphere": (edit(DATA, "10 0 0 1", "10 0 0 1 0 0 0"), 18, "id vx vy vz"),
    "the wrong style": (edit(DATA, "# bond", "# full"), 13, "Correct that comment"),
    "molecule or charge": (BEADS + "1 1 1 1 1 1\n2 2 1 3 3 3\n", 7, "`Atoms # molecular` or `Atoms # charge`"),
    "full or sphere": (BEADS + "1 1 1 2.5 1 1 1\n2 2 1 2.5 3 3 3\n", 7, "`Atoms # full`"),
    "electrons": (BEADS + "1 1 1.0 0 0.0 0.5 0.5 0.5\n", 8, "taken for the style atomic"),
    "too few atoms": (edit(DATA, "4 atoms", "5 atoms"), 12, "has 4 lines, but the header counts 5"),
    "too many atoms": (edit(DATA, "4 atoms", "3 atoms"), 16, "more lines than the header's 3"),
    "some image flags": (edit(DATA, "4.0 1 1", "4.0 1 1 0 0 0"), 15, "has 9 columns"),
    "a decimal comma": (edit(DATA, "4.0", "4,5"), 15, "decimal point"),
    "not a number": (edit(DATA, "4.0", "nan"), 15, "finite"),
    "far away": (edit(DATA, "5.0", "1e30"), 16, "million boxes"),
    "a type beyond the count": (edit(DATA, "40 2 2", "40 2 3"), 16, "header's 2 atom types"),
    "an unknown label": (edit(DATA, "2 1 30", "2 C-H 30"), 24, "`C-H`"),
    "a label twice": (edit(DATA, "Masses", "Atom Type Labels\n1 A\n2 A\nMasses"), 11, "listed twice"),
    "an id twice": (edit(DATA, "40 2 2", "10 2 2"), 16, "line 13 has the atom id 10"),
    "a velocity twice": (edit(DATA, "40 1 1 1", "10 1 1 1"), 21, "already has a velocity"),
    "a velocity of no atom": (edit(DATA, "30 1 0 0", "31 1 0 0"), 20, "no atom 31"),
    "a bond to no atom": (edit(DATA, "30 40", "30 41"), 24, "no atom 41"),
    "a bond to itself": (edit(DATA, "30 40", "30 30"), 24, "one atom twice"),
    "bonds not counted": (edit(DATA, "2 bonds", "0 bonds"), 23, "header's 0 bonds"),
    "no Bonds": (DATA.partition("Bonds")[0], 3, "no Bonds section"),
    "Bonds twice": (DATA + "Bonds\n", 25, "line 22 starts Bonds"),
    "an endless line": (DATA + "#" * 100_000, 25, "Shorten it"),
    "CRLF": (edit(DATA, "4.0", "x").replace("\n", "\r\n"), 15, "`x`"),
    "gzip cut short": (gzip.compress(DATA.encode())[:-8], 25, "damaged"),
    "a gzip bomb": (gzip.compress(DATA.encode() + (b" " * 9999 + b"\n") * 3000), None, "gunzip"),
    "other text": ("2\nan xyz file\nC 0 0 0\nC 1 1 1\n", None, "no LAMMPS data file"),
    "a dump with no whole frame": (DUMP.removesuffix("1 2 2.0 2 2\n"), 10, "ends within a frame"),
    "a dump cut, and then continued": (DUMP + DUMP.removesuffix("1 2 2.0 2 2\n") + DUMP, 22, "has 2 columns"),
    "a dump cut in a line": (DUMP[:-4], 11, "has 3 columns"),
    "a dump's count too low": (edit(DUMP, "ATOMS\n2", "ATOMS\n1"), 11, "NUMBER OF ATOMS"),
    "a dump's count huge": (edit(DUMP, "ATOMS\n2", "ATOMS\n99999999999"), 4, "far too short"),
    "a dump without positions": (edit(DUMP, "x y z", "fx fy fz"), 9, "no positions"),
    "a dump with an id twice": (edit(DUMP, "1 2 2.0", "2 2 2.0"), 11, "line 10 has the atom id 2"),
    "a dump with a huge type": (edit(DUMP, "1 2 2.0", "1 4000000000 2.0"), 11, "at most 1024"),
    "a dump of bonds": (edit(DUMP, "OF ATOMS", "OF ENTRIES"), 3, "atom or custom"),
    "a dump with an empty box": (edit(DUMP, "0 8", "8 8"), 5, "yhi must exceed ylo"),
}
# The faults that only one rank sees, and one that all see.
SHARED = ["far away", "an id twice", "a velocity twice", "a bond to no atom", "too few atoms"]


def write(vitrimd, fault):
    content, line, fragment = BAD[fault]
    (vitrimd.folder / "bad").write_bytes(content if isinstance(content, bytes) else content.encode())
    return f"bad:{line}: " if line else "bad:", fragment


def start_refusal(vitrimd, ranks, **system):
    config = vitrimd.write({"system": {"file": "bad", **system}, "stage": [stage()]})
    return error_message(vitrimd.launch("run", config.name, "--out", "out", ranks=ranks, status=2).stderr)


@pytest.mark.parametrize("fault", BAD)
def test_convert_refuses(vitrimd, fault):
    place, fragment = write(vitrimd, fault)
    message = error_message(vitrimd.launch("convert", "bad", "out.gsd", ranks=None, status=2).stderr)
    assert message.startswith(place)
    assert fragment in message
    assert [path.name for path in vitrimd.folder.iterdir()] == ["bad"]


@pytest.mark.parametrize("fault", SHARED)
def test_several_ranks_refuse_with_one_voice(vitrimd, fault):
    place, fragment = write(vitrimd, fault)
    message = start_refusal(vitrimd, 3)
    assert message.startswith(place)
    assert fragment in message


def test_two_dimensions_are_refused_where_an_atom_leaves_the_plane(vitrimd):
    (vitrimd.folder / "bad").write_text(BEADS + "1 1 1 1 0\n2 2 3 3 0.5\n")
    assert start_refusal(vitrimd, 2, dimensions=2).startswith("bad:9: ")


def test_a_dump_is_no_start(vitrimd):
    (vitrimd.folder / "bad").write_text(DUMP)
    assert "vitrimd convert" in start_refusal(vitrimd, 2)
