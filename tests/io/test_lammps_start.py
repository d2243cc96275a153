"""A LAMMPS data file is a start, in every form in which such files are written."""

import codecs
import gzip
import re
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from support.compare import assert_same_forces
from support.lammps import COLUMNS, data_file, melt, read_dump
from support.systems import MIXTURE, make_box, scatter, stage, write_gsd

COUNT = 45
MASSES = {"A": 1.5, "B": 0.25, "C": 3.0}
SYSTEMS = {
    "cubic": scatter(np.random.default_rng(31), make_box([4.5, 4.5, 4.5]), COUNT, "ABC", masses=MASSES),
    "tilted": scatter(np.random.default_rng(32), make_box([5, 5, 5], (0.7, -0.2, 0.3)), COUNT, "ABC", masses=MASSES),
    "flat": scatter(np.random.default_rng(33), make_box([9, 10], (0.3,)), COUNT, "ABC", masses=MASSES, dimensions=2),
}
CUBIC = melt(SYSTEMS["cubic"])
PLAIN = data_file(CUBIC)
GAPPED = np.random.default_rng(34).permutation(COUNT) * 12 + 5_000_000_000
EXTRAS = "\nPair Coeffs # lj/cut\n\n1 1 1\n2 1 1\n3 1 1\n\nDihedrals\n\n1 1 1 2 3 4\n\nCS-Info\n\n1 1\n"

# The system, the file, and whether its types have labels.
FORMS = {
    **{style: ("cubic", data_file(CUBIC, style)) for style in COLUMNS},
    **{
        f"{style} with no comment{'' if images else ' or images'}": (
            "cubic",
            data_file(CUBIC, style, comment=False, images=images),
        )
        for style in ("atomic", "molecular", "charge", "full")
        for images in (True, False)
    },
    "an accelerated style": ("cubic", data_file(CUBIC, "full").replace("# full", "#full/kk")),
    "a comment that is no style": ("cubic", PLAIN.replace("# molecular", "# id mol type x y z")),
    "columns named below the heading": ("cubic", PLAIN.replace("Velocities\n\n", "Velocities\nid vx vy vz\n")),
    "unordered and gapped ids": ("cubic", data_file(CUBIC, ids=GAPPED)),
    "off-centre": ("cubic", data_file(melt(SYSTEMS["cubic"], (103.1, -7.7, 2.25)))),
    "unwrapped": ("cubic", data_file(replace(CUBIC, position=CUBIC.unwrapped), images=False)),
    "tilted": ("tilted", data_file(melt(SYSTEMS["tilted"], (1, 2, 3)))),
    "thin": ("flat", data_file(melt(SYSTEMS["flat"], (4.5, 5, 0))).replace("-0.5 0.5 zlo", "-1e-4 1e-4 zlo")),
    "no height": ("flat", data_file(melt(SYSTEMS["flat"])).replace("-0.5 0.5 zlo zhi\n", "")),
    "no Masses": ("cubic", data_file(CUBIC, masses=False)),
    "type labels": ("cubic", data_file(CUBIC, labels=True, comment=False)),
    "other sections": ("cubic", PLAIN.replace("0 angles", "1 dihedrals").replace("\nAtoms", EXTRAS + "\nAtoms")),
    "comments and blank lines": ("cubic", PLAIN.replace("\n", " # 1 é\n\n  # Bonds\n \t\n")),
    "no blank lines": ("cubic", re.sub("\n+", "\n", PLAIN).strip()),
    "tabs": ("cubic", PLAIN.replace(" ", "\t")),
    "CRLF and a byte-order mark": ("cubic", codecs.BOM_UTF8 + PLAIN.replace("\n", "\r\n").encode()),
    "UTF-16": ("cubic", PLAIN.encode("utf-16")),
    "a Latin-1 title": ("cubic", ("Å " + PLAIN).encode("latin-1")),
    "gzip": ("cubic", gzip.compress(PLAIN[:500].encode()) + gzip.compress(PLAIN[500:].encode())),
}
ON_SEVERAL_RANKS = ["unordered and gapped ids", "charge with no comment", "type labels", "tilted", "thin", "gzip"]


def config(vitrimd, content, names="123", **system):
    # The name must not give the format away.
    (vitrimd.folder / "start.gsd").write_bytes(content if isinstance(content, bytes) else content.encode())
    rename = dict(zip("ABC", names, strict=True))
    terms = {
        key: [term | {"between": [[rename[name] for name in pair] for pair in term["between"]]} for term in terms]
        for key, terms in MIXTURE.items()
    }
    return {"system": {"file": "start.gsd", **system}, **terms, "stage": [stage()]}


@pytest.fixture(scope="module")
def from_gsd(module_vitrimd):
    return {
        name: module_vitrimd.forces({"system": system, **MIXTURE, "stage": [stage()]})
        for name, system in SYSTEMS.items()
    }


@pytest.mark.parametrize(("form", "ranks"), [(form, None) for form in FORMS] + [(form, 4) for form in ON_SEVERAL_RANKS])
def test_the_forces_are_those_of_the_gsd_start(vitrimd, from_gsd, form, ranks):
    system, content = FORMS[form]
    found = vitrimd.forces(config(vitrimd, content, "ABC" if form == "type labels" else "123"), ranks=ranks)
    assert_same_forces(found, from_gsd[system])


@pytest.mark.parametrize("ranks", [1, 4])
def test_rows_keep_the_order_the_frame_and_the_velocities(vitrimd, ranks):
    start = melt(SYSTEMS["tilted"], (103.1, -7.7, 2.25))
    run = vitrimd.run(config(vitrimd, data_file(start, ids=GAPPED)), ranks=ranks)
    final = run.final()
    assert_allclose(final["position"], start.position, atol=1e-10)
    assert_array_equal(final["image"], start.image)
    assert_array_equal(final["velocity"], start.velocity)
    kinetic_energy = np.take(start.masses, start.kind) @ (start.velocity**2).sum(axis=1) / 2
    assert run.thermo()["kinetic_energy"][0] == pytest.approx(kinetic_energy)
    assert "left out" not in run.log


def test_dimensions_overrides_a_flat_file(vitrimd):
    content = data_file(melt(SYSTEMS["flat"])).replace("-0.5 0.5 zlo", "-2 2 zlo")
    for system, volume in [({}, 90), ({"dimensions": 3}, 360)]:
        assert vitrimd.run(config(vitrimd, content, **system)).thermo()["volume"][0] == pytest.approx(volume)


def test_one_warning_names_all_that_is_left_out(vitrimd):
    content = data_file(CUBIC, "full").replace("0 angles", "1 dihedrals") + EXTRAS
    log = vitrimd.run(config(vitrimd, content), ranks=3).log
    [warning] = [line for line in log.splitlines() if line.startswith("warning: ") and "left out" in line]
    assert all(word in warning for word in ("start.gsd", "charges", "dihedrals", "coefficients", "CS-Info"))


@pytest.mark.parametrize(("ranks", "labels"), [(1, False), (4, False), (3, True)])
def test_bonds_and_angles_join_the_atoms_that_their_ids_name(vitrimd, ranks, labels):
    rng = np.random.default_rng(35)
    system = scatter(rng, make_box([9, 9, 9]), COUNT, "ABC", masses=MASSES)
    for end in (0, 2):
        system.position[end::3] = system.position[1::3] + rng.uniform(-0.8, 0.8, (COUNT // 3, 3))
    start = melt(system).linked()
    names = {"bond": ["head", "tail"] if labels else ["1", "2"], "angle": ["bend" if labels else "1"]}
    terms = {
        "bond": [{"style": "harmonic", "type": name, "k": 5.0 + k, "r0": 1.0} for k, name in enumerate(names["bond"])],
        "angle": [{"style": "cosine", "type": names["angle"][0], "k": 2.0}],
        "stage": [stage()],
    }
    chunks = system.chunks()
    for noun, links in [("bond", np.array(start.bonds, np.uint32)), ("angle", np.array(start.angles, np.uint32))]:
        chunks[f"{noun}s/N"] = np.array([len(links)], np.uint32)
        chunks[f"{noun}s/types"] = np.array(names[noun], "S8").view(np.int8).reshape(-1, 8)
        chunks[f"{noun}s/typeid"], chunks[f"{noun}s/group"] = links[:, 0], links[:, 1:]
    write_gsd(vitrimd.folder / "start.gsd", chunks)
    (vitrimd.folder / "start.data").write_text(data_file(start, ids=GAPPED, labels=labels, comment=False))
    expected = vitrimd.forces({"system": {"file": "start.gsd"}, **terms})
    assert min(expected["energy"]["bond"], expected["energy"]["angle"]) > 1

    from_data = {"system": {"file": "start.data"}, **terms}
    assert_same_forces(vitrimd.forces(from_data, ranks=ranks), expected)
    vitrimd.launch("convert", vitrimd.run(from_data, ranks=ranks).out / "checkpoint.h5", "end.dump", ranks=None)
    assert_array_equal(read_dump(vitrimd.folder / "end.dump")[0]["mol"].astype(int), start.molecule)
