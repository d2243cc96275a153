"""Runs vitrimd on the standard workloads, from starts that are made once and kept."""

import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BINARY = Path(os.environ.get("VITRIMD") or ROOT / "target/release/vitrimd").resolve()
RESULTS = Path(os.environ.get("RESULTS") or ROOT / "target/bench").resolve()
REPEATS = int(os.environ.get("REPEATS", "5"))

# About a second and a half of each.
STEPS = {"dumbbells": 10_000, "stars": 1500, "melt": 800}


def call(*words: object, folder: Path | None = None) -> str:
    """Returns the standard output, or ends the script with the program's complaint."""
    done = subprocess.run(list(map(str, words)), cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise SystemExit(f"{' '.join(done.args)} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def config_of(workload: str) -> Path:
    return ROOT / "benches/workloads" / f"{workload}.toml"


def formed(workload: str) -> Path:
    """A folder with the workload's run in `out`, and its last state in `start.data`."""
    folder = RESULTS / workload
    if not (folder / "start.data").exists():
        call(BINARY, "run", config_of(workload), "--out", folder / "out", "--resume")
        call(BINARY, "convert", folder / "out/checkpoint.h5", folder / "start.data")
    return folder


def launcher(
    workload: str, start: Path, ranks: int = 1, threads: int = 1, copies: Sequence[int] = (1, 1, 1)
) -> Callable[[int], None]:
    """A function that runs so many steps of the workload's timed stage from the `start`."""
    config = start.with_name(f"{workload}.toml")
    config.write_text(config_of(workload).read_text())
    mpirun = ["mpirun", "-np", ranks] if ranks > 1 else []
    system = f'system={{ file = "{start.name}", replicate = {list(copies)} }}'

    def launch(steps: int) -> None:
        with tempfile.TemporaryDirectory() as out:
            settings = ["--set", system, "--set", "stage.form.steps=0", "--set", f"stage.timed.steps={steps}"]
            call(*mpirun, BINARY, "run", config, "--out", out, "--device", "cpu", "--threads", threads, *settings)

    return launch


def seconds_per_step(launch: Callable[[int], object], steps: int) -> float:
    """From the difference between a long and a short run, so that the start and the files cancel."""
    seconds = []
    for count in (steps // 10, steps // 10 + steps):
        started = time.perf_counter()
        launch(count)
        seconds.append(time.perf_counter() - started)
    return (seconds[1] - seconds[0]) / steps


def spread(values: Sequence[float], digits: int = 1) -> str:
    return f"{statistics.median(values):.{digits}f} ({min(values):.{digits}f} to {max(values):.{digits}f})"
