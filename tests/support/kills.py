"""Stopping the program in the middle of its work, and judging what it leaves."""

import contextlib
import json
import os
import random
import signal
import subprocess
import time
from pathlib import Path

import h5py
import numpy as np

from .compare import assert_same_bits
from .engine import BINARY, MPI_ENVIRONMENT, TIMEOUT, Run
from .systems import bath, case, stage

SERIES = ["position/value", "position/step", "position/time", "box/edges/value", "velocity/value", "image/value"]

# A checkpoint is compared by its frame, and the other two hold the time taken.
UNREPEATABLE = ("checkpoint.h5", "timing.json", "report.html")


def at_write(folder, watched, number, **more):
    """The variables that raise signal `number` before each change to a file with `watched` in its path."""
    library = folder / "at_write.so"
    if not library.exists():
        source = Path(__file__).with_name("at_write.c")
        subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source, "-ldl"], check=True, timeout=TIMEOUT)
    # LD_PRELOAD cannot have a space in it, and the program runs in `folder`.
    settings = {"TO": watched, "SIGNAL": int(number)} | more
    return {"LD_PRELOAD": "./at_write.so"} | {f"AT_WRITE_{key}": str(value) for key, value in settings.items()}


@contextlib.contextmanager
def started(vitrimd, config, out, *flags, ranks=None, variables=None, stderr=subprocess.DEVNULL):
    """A resuming job, of which nothing is left running afterwards."""
    words = ["run", config, "--out", out, "--resume", "--threads", 1, "--device", vitrimd.device, *flags]
    command = [*(["mpirun", "-np", ranks] if ranks else []), BINARY, *words]
    environment = os.environ | MPI_ENVIRONMENT | (variables or {})
    with subprocess.Popen(
        map(str, command), cwd=vitrimd.folder, env=environment, stdin=subprocess.DEVNULL, stderr=stderr
    ) as job:
        try:
            yield job
        finally:
            kill(job)


def kill(job):
    """The process and its ranks."""
    if job.poll() is None:
        lists = Path(f"/proc/{job.pid}/task").glob("*/children")
        with contextlib.suppress(OSError):
            for rank in " ".join(path.read_text() for path in lists).split():
                os.kill(int(rank), signal.SIGKILL)
        job.kill()
    job.wait()


def freezes(job):
    """Yields whenever the job has stopped itself. Its files are then as a kill would leave them."""
    while os.waitid(os.P_PID, job.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT).si_code == os.CLD_STOPPED:
        yield
        os.kill(job.pid, signal.SIGCONT)
    assert job.wait() == 0


def series_of(path):
    with h5py.File(path) as file:
        group = file["particles/trajectory"]
        return {name: group[name][:] for name in SERIES if name in group}


def assert_frames_readable(out, expected):
    """Every frame that a trajectory shows is right, and it shows those of the checkpoint.

    `expected` has the unbroken run's series by stage. Returns how many frames the checkpoint vouches for.
    """
    vouched = []
    if (out / "checkpoint.h5").exists():
        with h5py.File(out / "checkpoint.h5") as file:
            state = json.loads(file["parameters/vitrimd/state"][0])
        vouched = [entry["frames"] for entry in [*state["earlier"], state["current"]]]
    for index, (name, whole) in enumerate(expected.items()):
        least = vouched[index] if index < len(vouched) else 0
        if least or (out / name / "trajectory.h5").exists():
            found = series_of(out / name / "trajectory.h5")
            for key, values in found.items():
                assert len(values) >= len(found["position/value"]) >= least, (name, key)
                assert np.array_equal(values, whole[key][: len(values)]), (name, key)
    return sum(vouched)


def assert_same_folder(out, unbroken):
    """The same files with the same bytes."""
    found, expected = (
        {str(path.relative_to(run.out)): content for path, content in run.files().items()}
        for run in (Run(out, ""), unbroken)
    )
    for files in (found, expected):
        files.pop("checkpoint.previous.h5", None)
    assert sorted(found) == sorted(expected)
    assert [name for name in expected if found[name] != expected[name] and not name.endswith(UNREPEATABLE)] == []
    assert_same_bits(Run(out, "").final(), unbroken.final(), "checkpoint")


def survive_random_kills(vitrimd, kills, seed, steps):
    """Kills runs at random moments, one to three times each, and resumes them on any count of ranks."""
    rng = random.Random(seed)
    output = {"thermo_every": 5, "stress_every": 3, "trajectory_every": 4}
    stages = [
        stage(steps, name="plain", thermostat=bath("nose-hoover"), **output),
        stage(steps, name="packed", thermostat=bath("langevin"), trajectory={"compression": 1}, **output),
    ]
    config = vitrimd.write(case("two-chemistries") | {"checkpoint_every": 30, "stage": stages})
    unbroken = vitrimd.run(config, ranks=None)
    expected = {entry["name"]: series_of(unbroken.out / entry["name"] / "trajectory.h5") for entry in stages}
    logs = [Path(entry["name"], "thermo.csv") for entry in stages]

    def progress(out):
        total = 0
        for log in logs:
            with contextlib.suppress(FileNotFoundError):
                total += (out / log).stat().st_size
        return total

    while kills > 0:
        out = vitrimd.folder / f"killed-{kills}"
        # Moments are set by the output and not by the clock, so that they hit the run on any machine.
        for share in sorted(rng.uniform(0, 0.95) for _ in range(min(kills, rng.randint(1, 3)))):
            before = progress(out)
            with started(vitrimd, config, out, ranks=rng.choice([None, None, 2])) as job:
                target = max(share * progress(unbroken.out), before + 1)
                while job.poll() is None and progress(out) < target:
                    time.sleep(0.001)
                time.sleep(rng.uniform(0, 0.01))
            assert job.returncode in (0, -signal.SIGKILL, 128 + signal.SIGKILL)
            kills -= job.returncode != 0
            assert_frames_readable(out, expected)
        vitrimd.run(config, "--resume", ranks=rng.choice([None, 2, 3]), out=out)
        assert_same_folder(out, unbroken)


def survive_each_write(vitrimd, resume_every):
    """Looks at the folder before each write of a resume, and resumes copies of so many of those states.

    The job clears away a killed one's frames, among them the 65th, which gives each index a second
    level. It writes that frame again, saves, and begins another stage. Returns the count of writes.
    """
    stages = [stage(65, trajectory_every=1, thermo_every=13), stage(0, name="next", trajectory_every=1)]
    config = vitrimd.write(case("small-box") | {"stage": stages})
    unbroken = vitrimd.run(config, ranks=None)
    expected = {entry["name"]: series_of(unbroken.out / entry["name"] / "trajectory.h5") for entry in stages}
    out = vitrimd.run(config, "--max-steps", 63, ranks=None).out
    early = (out / "checkpoint.h5").read_bytes()
    vitrimd.run(config, "--resume", ranks=None, out=out)
    (out / "checkpoint.h5").write_bytes(early)

    seen = set()
    with started(vitrimd, config, out, variables=at_write(vitrimd.folder, out, signal.SIGSTOP)) as job:
        for write, _ in enumerate(freezes(job)):
            seen.add(assert_frames_readable(out, expected))
            if write % resume_every == resume_every // 2:
                copy = vitrimd.folder / f"write-{write}"
                subprocess.run(["cp", "-a", out, copy], check=True, timeout=TIMEOUT)
                vitrimd.run(config, "--resume", ranks=None, out=copy)
                assert_same_folder(copy, unbroken)
    assert seen == {64, 66, 67}
    assert_same_folder(out, unbroken)
    return write + 1
