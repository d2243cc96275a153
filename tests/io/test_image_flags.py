"""An image flag is right, or refused. It never wraps round its 32 bits."""

import pytest

from support.engine import error_message
from support.lammps import converted
from support.systems import stage

LIMIT = 2_000_000_000
WCA = [{"style": "wca", "between": [["1", "1"]], "epsilon": 1.0, "sigma": 1.0}]


def start(vitrimd, image, x=7.5, tilt=0):
    box = f"0 8 xlo xhi\n0 8 ylo yhi\n0 8 zlo zhi\n{tilt} 0 0 xy xz yz"
    atoms = f"Atoms\n1 1 4 5 5 0 0 0\n2 1 {x} 1 1 {image}\nVelocities\n1 -1 0 0\n2 1 0 0\n"
    (vitrimd.folder / "in").write_text(f"title\n2 atoms\n1 atom types\n{box}\n{atoms}")
    return {"system": {"file": "in"}, "pair": WCA}


def test_large_flags_are_carried(vitrimd):
    config = start(vitrimd, f"{LIMIT - 1} {-LIMIT} 0")
    run = vitrimd.run(config | {"stage": [stage(100, 0.01)]}, ranks=2)
    assert converted(vitrimd, run.out / "checkpoint.h5")["image"][0, 1].tolist() == [LIMIT, -LIMIT, 0]


@pytest.mark.parametrize(
    ("keys", "place"),
    [
        ({"image": f"{2**31 - 1} 0 0", "x": 9}, "in:10: "),
        ({"image": f"0 {-(2**40)} 0"}, "in:10: "),
        ({"image": f"{LIMIT} 0 0", "x": 9}, "particle 1"),
    ],
)
def test_a_start_beyond_the_limit_is_refused(vitrimd, keys, place):
    run = vitrimd.run(start(vitrimd, **keys) | {"stage": [stage(0)]}, ranks=2, status=2)
    for log in (run.log, vitrimd.launch("convert", "in", "out.gsd", ranks=None, status=2).stderr):
        assert place in error_message(log)
        assert "Set the flags to 0" in error_message(log)


def test_setting_a_box_upright_cannot_wrap_a_flag(vitrimd):
    start(vitrimd, f"0 {2**30} 0", tilt=32)
    assert "image flag" in error_message(vitrimd.launch("convert", "in", "out.data", ranks=None, status=2).stderr)


@pytest.mark.parametrize("on_gpu", [False, True])
def test_a_run_fails_when_a_flag_passes_the_limit(vitrimd, on_gpu):
    config = start(vitrimd, f"{LIMIT} 0 0") | {"stage": [stage(200, 0.01, trajectory_every=40)]}
    run = (vitrimd.on_gpu() if on_gpu else vitrimd).run(config, ranks=2, status=1)
    assert "by step 80, an image flag of particle 1" in error_message(run.log)
    assert run.frames()["step"].tolist() == [0, 40]


def test_a_flip_of_the_box_cannot_wrap_a_flag(vitrimd):
    """Four flips add 2^32 to the first flag, which would leave it as it was."""
    config = start(vitrimd, f"0 {2**30} 0") | {"stage": [stage(1, deform={"style": "step", "strain": 4.0})]}
    assert "an image flag of particle 1" in error_message(vitrimd.run(config, ranks=None, status=1).log)
