"""Many kills, each of which ends in the unbroken run's results. KILLS sets how many are at random."""

import os

from support.compare import assert_same_bits
from support.kills import assert_same_folder, survive_each_write, survive_random_kills
from support.systems import bath, case, stage


def test_kills_at_random_moments(vitrimd):
    survive_random_kills(vitrimd, kills=int(os.environ.get("KILLS", 100)), seed=2, steps=600)


def test_a_kill_before_each_write(vitrimd):
    print(f"resumed from before each of {survive_each_write(vitrimd, resume_every=1)} writes")


def test_an_index_of_three_levels_grows_and_is_cut_back(vitrimd):
    # Two levels hold 64 x 64 frames.
    config = vitrimd.write(case("small-box") | {"stage": [stage(4200, trajectory_every=1)]})
    run = vitrimd.run(config, "--max-steps", 4090, ranks=None)
    early = (run.out / "checkpoint.h5").read_bytes()
    vitrimd.run(config, "--resume", ranks=None, out=run.out)
    (run.out / "checkpoint.h5").write_bytes(early)
    vitrimd.run(config, "--resume", ranks=None, out=run.out)
    assert_same_folder(run.out, vitrimd.run(config, ranks=None))
    sparse = vitrimd.run(config, "--set", "stage.trajectory_every=100", ranks=None)
    assert_same_bits({key: values[::100] for key, values in run.frames().items()}, sparse.frames())


def test_frames_of_several_chunks_are_cut_back_on_other_ranks(vitrimd):
    stages = [stage(3, thermostat=bath("langevin"), trajectory_every=1)]
    config = vitrimd.write({"system": {"beads": {"A": 300_001}, "density": 0.001}, "stage": stages})
    run = vitrimd.run(config, "--max-steps", 1, ranks=3)
    early = (run.out / "checkpoint.h5").read_bytes()
    vitrimd.run(config, "--resume", ranks=None, out=run.out)
    (run.out / "checkpoint.h5").write_bytes(early)
    vitrimd.run(config, "--resume", ranks=2, out=run.out)
    assert_same_folder(run.out, vitrimd.run(config, ranks=None))
    assert_same_bits({key: values[-1] for key, values in run.frames().items()}, run.final())
