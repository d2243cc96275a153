"""A file's atom ids are kept and written out, since LAMMPS and MDAnalysis match atoms by them."""

import itertools
import shutil

import gsd.hoomd
import h5py
import MDAnalysis
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from support.compare import assert_same_results
from support.engine import error_message
from support.lammps import converted, data_file, melt, needs_lammps, read_dump, run_lammps, vectors
from support.systems import bath, make_box, scatter, stage

COUNT = 30
IDS = np.random.default_rng(2).permutation(COUNT) * 3 + 2
BY_ID = np.argsort(IDS)
TERMS = {
    "bond": [{"style": "harmonic", "type": name, "k": k, "r0": 1.0} for name, k in [("1", 20.0), ("2", 50.0)]],
    "angle": [{"style": "cosine", "type": "1", "k": 2.0}],
}


def chains():
    rng = np.random.default_rng(3)
    system = scatter(rng, make_box([9, 9, 9]), COUNT, "ABC")
    for end in (0, 2):
        system.position[end::3] = system.position[1::3] + rng.uniform(-0.7, 0.7, (COUNT // 3, 3))
    start = melt(system).linked()
    start.image = np.repeat(start.image[::3], 3, axis=0)
    return start


START = chains()


def config(vitrimd, text=None, steps=40, deform=None, **system):
    (vitrimd.folder / "start.data").write_text(text or data_file(START, ids=IDS))
    keys = {"thermostat": bath("langevin"), "thermo_every": 20, "trajectory_every": 20}
    stages = [stage(steps, 0.005, **keys, **({"deform": deform} if deform else {"stress_every": 10}))]
    return {"system": {"file": "start.data", **system}, **TERMS, "stage": stages}


def ids_of(path):
    with h5py.File(path) as file:
        ids = file["particles/trajectory"].get("atom_id")
        return None if ids is None else ids[:].tolist()


def order_warnings(run):
    return [warning for warning in run.summary()["warnings"] if "`order" in warning]


@needs_lammps
@pytest.mark.parametrize(("order", "deform"), [("file", None), ("id", {"style": "shear", "rate": 0.5})])
def test_a_rerun_in_lammps_finds_the_bond_energy(vitrimd, order, deform):
    run = vitrimd.run(config(vitrimd, order=order, deform=deform), ranks=2)
    vitrimd.launch("convert", run.out / "run/trajectory.h5", "run.dump", ranks=None)
    vitrimd.launch("convert", run.out / "checkpoint.h5", "end.data", ranks=None)
    for data in ("start.data", "end.data"):
        output = run_lammps(
            vitrimd.folder,
            f"""atom_style molecular
            read_data {data}
            {"change_box all triclinic" if deform else ""}
            bond_style harmonic
            bond_coeff 1 10 1
            bond_coeff 2 25 1
            comm_modify cutoff 4
            thermo_style custom step ebond
            thermo_modify norm no format float %.15g
            thermo 1
            rerun run.dump dump x y z ix iy iz""",
        )
        rows = output.partition("E_bond")[2].partition("Loop time")[0].strip().splitlines()
        energies = [float(row.split()[1]) for row in rows]
        assert_allclose(energies, run.thermo()["bond"], rtol=1e-10)


def test_ids_and_their_warning_outlast_a_resume(vitrimd):
    path = vitrimd.write(config(vitrimd))
    assert "`order" in vitrimd.launch("check", path, ranks=None).stdout
    whole = vitrimd.run(path)
    stopped = vitrimd.run(path, "--max-steps", 25, ranks=3)
    (vitrimd.folder / "start.data").unlink()
    resumed = vitrimd.run(path, "--resume", out=stopped.out, ranks=2)
    assert_same_results(resumed, whole)
    assert len(order_warnings(whole)) == 1
    assert order_warnings(resumed) == order_warnings(whole)
    assert ids_of(resumed.out / "checkpoint.h5") == ids_of(resumed.out / "run/trajectory.h5") == IDS.tolist()

    with h5py.File(shutil.copy(resumed.out / "checkpoint.h5", vitrimd.folder / "twice.h5"), "r+") as file:
        file["particles/trajectory/atom_id"][-1] = IDS[0]
    log = vitrimd.run(config(vitrimd, file="twice.h5"), ranks=2, status=2).log
    assert f"particles 0 and {COUNT - 1} have the same id" in error_message(log)


@pytest.mark.parametrize(("ranks", "through"), [(1, "start.data"), (4, "start.data"), (3, "start.gsd")])
def test_order_id_is_the_run_of_a_sorted_file(vitrimd, ranks, through):
    head, rest = data_file(START, ids=IDS).split("Atoms # molecular\n\n")
    atoms, tail = rest.split("\n\n", 1)
    atoms = "\n".join(np.array(atoms.splitlines())[BY_ID])
    runs = []
    for text, keys in [(f"{head}Atoms # molecular\n\n{atoms}\n\n{tail}", {}), (None, {"order": "id"})]:
        settings = config(vitrimd, text, file=through, **keys)
        if through != "start.data":
            vitrimd.launch("convert", "start.data", through, ranks=None)
        runs.append(vitrimd.run(settings, ranks=ranks if keys else 1))
        assert not order_warnings(runs[-1])
    assert_same_results(*runs)
    found = converted(vitrimd, runs[1].out / "checkpoint.h5")
    assert_array_equal(found["atom_id"], IDS[BY_ID])
    assert_array_equal(found["molecule"], START.molecule[BY_ID])


def test_mdanalysis_matches_a_trajectory_in_the_order_of_ids(vitrimd):
    run = vitrimd.run(config(vitrimd, order="id"))
    universe = MDAnalysis.Universe(vitrimd.folder / "start.data", atom_style="id resid type x y z")
    universe.load_new(str(run.out / "run/trajectory.h5"), format="H5MD", convert_units=False)
    for _, energy in zip(universe.trajectory, run.thermo()["bond"], strict=True):
        stiffness = np.array([{"1": 20, "2": 50}[bond.type] for bond in universe.bonds])
        assert stiffness @ (universe.bonds.values(pbc=True) - 1) ** 2 / 2 == pytest.approx(energy, rel=1e-4)


def test_ids_that_count_the_rows_leave_no_trace(vitrimd):
    shuffled = data_file(START, ids=np.argsort(BY_ID) + 1)
    for text, keys in [(data_file(START), {}), (shuffled, {"order": "id"})]:
        run = vitrimd.run(config(vitrimd, text, steps=0, **keys), ranks=2)
        assert ids_of(run.out / "checkpoint.h5") is None
        assert not order_warnings(run)


def test_the_order_is_judged_across_ranks(vitrimd):
    halves_exchanged = np.roll(np.arange(COUNT) + 1, COUNT // 2)
    assert order_warnings(vitrimd.run(config(vitrimd, data_file(START, ids=halves_exchanged), steps=0), ranks=2))


def test_copies_are_numbered_on_from_the_highest_id(vitrimd):
    run = vitrimd.run(config(vitrimd, steps=0, replicate=[2, 1, 2], order="file"), ranks=3)
    assert not order_warnings(run)
    assert ids_of(run.out / "checkpoint.h5") == [id + copy * IDS.max() for copy in range(4) for id in IDS]


def test_ids_pass_through_every_format(vitrimd):
    config(vitrimd)
    names = ["start.data", "a.h5", "b.gsd", "c.data", "d.dump", "e.h5", "f.dump"]
    logs = [vitrimd.launch("convert", *pair, ranks=None).stderr for pair in itertools.pairwise(names)]
    assert ["order of their ids" in log for log in logs] == [True, True, False, False, False, False]
    with gsd.hoomd.open(vitrimd.folder / "b.gsd") as frames:
        assert_array_equal(frames[0].log["particles/atom_id"], IDS)
    [frame] = read_dump(vitrimd.folder / "f.dump")
    assert_array_equal(frame["id"].astype(int), IDS[BY_ID])
    assert_allclose(vectors(frame, "vx vy vz"), START.velocity[BY_ID], atol=1e-6)


def test_the_ids_of_a_dump_may_start_at_zero_or_change(vitrimd):
    frame = "ITEM: NUMBER OF ATOMS\n2\nITEM: BOX BOUNDS\n0 9\n0 9\n0 9\nITEM: ATOMS id x y z\n{} 1 1 1\n{} 2 2 2\n"
    (vitrimd.folder / "in.dump").write_text(frame.format(4, 0) + frame.format(1, 2) + frame.format(0, 1))
    for names in [("in.dump", "a.gsd"), ("a.gsd", "out.dump")]:
        vitrimd.launch("convert", *names, ranks=None)
    assert [frame["id"].tolist() for frame in read_dump(vitrimd.folder / "out.dump")] == [
        list("15"),
        list("23"),
        list("12"),
    ]
    assert "atom ids" in error_message(vitrimd.launch("convert", "in.dump", "a.h5", ranks=None, status=2).stderr)


@pytest.mark.parametrize(
    ("system", "words"),
    [({"file": "start.data", "order": "ids"}, '"file" or "id"'), ({"beads": {"A": 9}, "order": "id"}, "Remove it")],
)
def test_a_faulty_order(vitrimd, system, words):
    assert words in error_message(vitrimd.run(config(vitrimd) | {"system": system}, ranks=None, status=2).log)
