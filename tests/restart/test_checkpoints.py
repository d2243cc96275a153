"""Checkpoints that are damaged, old or new, and resumes with another config."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

from support.compare import assert_same_bits
from support.engine import Run, error_message
from support.kills import assert_same_folder
from support.systems import bath, case, stage

FIXTURES = Path(__file__).parents[1] / "fixtures"
OUTPUT = {"thermo_every": 10, "stress_every": 3, "trajectory_every": 20}
FIRST, SECOND = (stage(100, name=style, thermostat=bath(style), **OUTPUT) for style in ("nose-hoover", "langevin"))


def config_of(*stages):
    return case("bent-chains") | {"stage": list(stages)}


@pytest.fixture(scope="module")
def unbroken(module_vitrimd):
    return module_vitrimd.run(config_of(FIRST, SECOND), ranks=None)


@pytest.fixture(scope="module")
def halted(module_vitrimd):
    return module_vitrimd.run(config_of(FIRST, SECOND), "--max-steps", 150, ranks=None)


@pytest.fixture
def out(halted, tmp_path):
    """Stopped at step 50 of the second stage. The previous checkpoint is from the end of the first."""
    return shutil.copytree(halted.out, tmp_path / "out")


def resume(vitrimd, out, *stages, flags=(), ranks=None, status=0):
    return vitrimd.run(config_of(*stages), "--resume", *flags, out=out, ranks=ranks, status=status)


def flip(path, offset):
    content = bytearray(path.read_bytes())
    content[offset] ^= 1
    path.write_bytes(content)


def flip_in(name):
    def damage(path):
        with h5py.File(path) as file:
            dataset = file[name]
            offset = dataset.id.get_chunk_info(0).byte_offset if dataset.chunks else dataset.id.get_offset()
        flip(path, offset)

    return damage


def add_to_ledger(path):
    with h5py.File(path, "r+") as file:
        file["parameters/vitrimd/ledger/stray"] = np.ones((3, 2), np.uint64)


DAMAGE = {
    "cut short": lambda path: path.write_bytes(path.read_bytes()[:-2000]),
    "missing": Path.unlink,
    "a velocity's last bit": flip_in("particles/trajectory/velocity/value"),
    "a bond": flip_in("connectivity/bonds"),
    "a digit of the state": lambda path: flip(path, path.read_bytes().rindex(b'"thermo_bytes":') + 16),
    "the ledger": add_to_ledger,
    "a header of HDF5's": lambda path: flip(path, path.read_bytes().rindex(b"OHDR") + 20),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_checkpoint_gives_way_to_the_previous(vitrimd, out, unbroken, damage):
    DAMAGE[damage](out / "checkpoint.h5")
    log = resume(vitrimd, out, FIRST, SECOND, ranks=2 if damage == "a bond" else None).log
    assert any(line.startswith("warning:") and "checkpoint.previous.h5" in line for line in log.splitlines())
    assert_same_folder(out, unbroken)


def test_going_back_removes_the_stage_begun_since(vitrimd, out):
    DAMAGE["cut short"](out / "checkpoint.h5")
    resume(vitrimd, out, FIRST | {"steps": 130})
    assert_same_folder(out, vitrimd.run(config_of(FIRST | {"steps": 130}), ranks=None))
    assert not (out / "langevin").exists()


def test_two_damaged_checkpoints_are_refused(vitrimd, out):
    for name in ("checkpoint.h5", "checkpoint.previous.h5"):
        DAMAGE["a bond"](out / name)
    before = Run(out, "").files()
    refused = resume(vitrimd, out, FIRST, SECOND, status=2)
    assert error_message(refused.log).count("checksum") == 2
    assert refused.files() == before


def test_a_newer_format_is_refused_by_name(vitrimd, out):
    with h5py.File(out / "checkpoint.h5", "r+") as file:
        file["parameters/vitrimd"].attrs.modify("format_version", 7)
    before = Run(out, "").files()
    refused = resume(vitrimd, out, FIRST, SECOND, status=2)
    assert "format version 7" in error_message(refused.log)
    assert refused.files() == before


def test_a_run_of_format_1_resumes_to_the_same_bits(vitrimd):
    config = FIXTURES / "format-1/config.toml"
    out = shutil.copytree(FIXTURES / "format-1/out", vitrimd.folder / "out")
    run, fresh = vitrimd.run(config, "--resume", ranks=2, out=out), vitrimd.run(config, ranks=None)
    assert "resumed at step 121" in run.log
    assert "not stored as vitrimd" not in run.log
    for read in (Run.frames, Run.final, Run.thermo):
        assert_same_bits(read(run), read(fresh))
    assert_same_bits(*({key: one.modulus()[key] for key in ("time", "G", "G_shear")} for one in (run, fresh)))


def test_a_finished_run_is_lengthened_and_given_stages(vitrimd, unbroken):
    out = vitrimd.run(config_of(FIRST | {"steps": 47}), ranks=None).out
    resume(vitrimd, out, FIRST, stage(9, name="dropped"), flags=["--max-steps", 20])
    assert resume(vitrimd, out, FIRST).summary()["finished"] is True
    resume(vitrimd, out, FIRST, SECOND, ranks=2)
    assert_same_folder(out, unbroken)


def test_a_stage_is_shortened_to_its_checkpoint_though_its_files_are_ahead(vitrimd, out):
    early = (out / "checkpoint.h5").read_bytes()
    resume(vitrimd, out, FIRST, SECOND)
    (out / "checkpoint.h5").write_bytes(early)
    resume(vitrimd, out, FIRST, SECOND | {"steps": 50})
    assert_same_folder(out, vitrimd.run(config_of(FIRST, SECOND | {"steps": 50}), ranks=None))


@pytest.mark.parametrize(
    ("stages", "fragment"),
    [
        ([FIRST | {"steps": 120}, SECOND], "`stage[0].steps` was 100 and is 120"),
        ([FIRST, SECOND | {"dt": 0.002}], "`stage[1].dt` was 0.001 and is 0.002"),
        ([FIRST, SECOND | {"steps": 49}], "`stage[1].steps` is 49, and 50 are already done"),
        ([FIRST], "has begun 2 stages"),
    ],
)
def test_the_past_cannot_change(vitrimd, out, stages, fragment):
    before = Run(out, "").files()
    refused = resume(vitrimd, out, *stages, status=2)
    assert fragment in error_message(refused.log)
    assert refused.files() == before


def test_cutting_back_spares_what_a_user_added(vitrimd, out, unbroken):
    early = (out / "checkpoint.h5").read_bytes()
    resume(vitrimd, out, FIRST, SECOND)
    (out / "checkpoint.h5").write_bytes(early)
    with h5py.File(out / "langevin/trajectory.h5", "r+") as file:
        file["notes"] = np.arange(5000)
    assert_same_bits(resume(vitrimd, out, FIRST, SECOND).frames("langevin"), unbroken.frames("langevin"))
    with h5py.File(out / "langevin/trajectory.h5") as file:
        assert list(file["notes"][:]) == list(range(5000))


def test_a_repacked_trajectory_is_continued_with_a_warning(vitrimd, out, unbroken):
    path = out / "langevin/trajectory.h5"
    old = path.rename(vitrimd.folder / "old.h5")
    with h5py.File(old) as source, h5py.File(path, "w", libver=("v108", "v108")) as target:
        for name in source:
            source.copy(name, target)
    run = resume(vitrimd, out, FIRST, SECOND)
    assert "not stored as vitrimd stores it" in run.log
    assert_same_bits(run.frames("langevin"), unbroken.frames("langevin"))
