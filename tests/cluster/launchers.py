"""The job scripts under a real Slurm, and mpirun across two hosts. `make test-cluster` runs this."""

import csv
import os
import re
import signal
import subprocess
import time
from pathlib import Path

import pytest

from support.compare import assert_same_bits
from support.engine import BINARY, MPI_ENVIRONMENT, Run
from support.systems import bath, case, stage

HERE = Path(__file__).parent
JOBSCRIPTS = HERE.parents[1] / "jobscripts"
ENVIRONMENT = os.environ | MPI_ENVIRONMENT | {"VITRIMD": str(BINARY)}
ACROSS = ["--nodes=2", "--ntasks-per-node=1"]
TABLES = ["thermo.csv", "modulus.csv", "bond_correlation.csv", "swaps.csv"]


def config_of(vitrimd, steps):
    every = {"stress_every": 10, "bonds_every": 200, "trajectory_every": steps // 10}
    config = case("dumbbells") | {"checkpoint_every": steps // 20}
    return vitrimd.write(config | {"stage": [stage(steps, thermostat=bath("nose-hoover", 0.03), **every)]})


def on_node1(*words):
    return [HERE / "on-host", "node1", *map(str, words)]


def slurm(folder, *words):
    return subprocess.run(
        on_node1(*words), cwd=folder, env=ENVIRONMENT, capture_output=True, text=True, check=True
    ).stdout


def wait_until(condition, seconds, what):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"waited {seconds} s for {what}"
        time.sleep(0.2)


def submit(folder, options, script, *arguments):
    """Returns the logs of the job, once it has left the queue and succeeded."""
    job = slurm(folder, "sbatch", "--parsable", *options, JOBSCRIPTS / script, *arguments).strip()
    wait_until(lambda: not slurm(folder, "squeue", "--noheader"), 600, script)
    log = "".join(path.read_text() for path in sorted(folder.glob(f"slurm-{job}*.out")))
    assert set(re.findall(r"JobState=(\w+)", slurm(folder, "scontrol", "show", "job", job))) == {"COMPLETED"}, log
    return log


def assert_same_run(out, expected):
    found = Run(out, "")
    assert found.summary() == expected.summary()
    assert_same_bits(found.final(), expected.final())
    assert_same_bits(found.frames(), expected.frames())
    for table in TABLES:
        assert (out / "run" / table).read_bytes() == (expected.out / "run" / table).read_bytes(), table


def ranks_of(out):
    """The process numbers of the ranks that write to `out`, by their host."""
    ranks = {}
    for host in ("node1", "node2"):
        for pid in subprocess.check_output(["ip", "netns", "pids", host], text=True).split():
            try:
                words = Path(f"/proc/{pid}/cmdline").read_text().split("\0")
            except OSError:
                continue
            if words[0] == str(BINARY) and str(out) in words:
                ranks[host] = int(pid)
    return ranks


def test_the_cpu_script(vitrimd, tmp_path):
    config, out = config_of(vitrimd, 20_000), tmp_path / "a folder"
    assert "Running on 2 ranks" in submit(tmp_path, ACROSS, "cpu.sbatch", config, out)
    assert_same_run(out, vitrimd.run(config))


def test_the_script_that_requeues_itself(vitrimd, tmp_path):
    # Slurm looks at its time limits twice a minute, so the run has to outlast that.
    config, out = config_of(vitrimd, 1_500_000), tmp_path / "out"
    log = submit(tmp_path, [*ACROSS, "--time=5", "--signal=USR1@299"], "requeue.sbatch", config, out)
    assert "Stopped at step" in log, log
    assert "resumed at step" in log, log
    assert_same_run(out, vitrimd.run(config))


def test_mpirun_stops_before_the_job_s_time_is_up(vitrimd, tmp_path):
    script, out = tmp_path / "mpirun.sbatch", tmp_path / "out"
    script.write_text('#!/bin/sh\nmpirun "$VITRIMD" run "$1" --out "$2" --threads 1 --device cpu\n')
    log = submit(tmp_path, ["--ntasks=1", "--time=1"], script, config_of(vitrimd, 10**9), out)
    assert "Slurm ends this job in 00:0" in log, log
    assert "Stopped at step" in log, log
    assert Run(out, "").final()["step"] > 0


@pytest.mark.parametrize(("key", "values"), [("seed", [3, 4]), ("swap.lambda", [1.0, 1.1])])
def test_the_array_script(vitrimd, tmp_path, key, values):
    config = config_of(vitrimd, 5000)
    submit(tmp_path, ["--array=0-1", "--ntasks=2"], "array.sbatch", config, "sweep", key, *values)
    for value in values:
        assert_same_run(tmp_path / f"sweep/{key}={value}", vitrimd.run(config, "--set", f"{key}={value}"))


def test_the_script_for_the_stars(tmp_path):
    settings = ["system.box=[12, 12, 12]", "system.stars[0].count=24", "system.stars[1].count=16"]
    settings += [f"stage.{name}.steps=1000" for name in ("form", "settle", "sample")]
    flags = [word for setting in settings for word in ("--set", setting)]
    configs = JOBSCRIPTS.parent / "validation/configs"
    submit(tmp_path, ["--array=1-2", "--ntasks-per-node=1"], "stars.sbatch", configs, "out", *flags)
    summaries = {out.name: Run(out, "").summary() for out in (tmp_path / "out").iterdir()}
    found = {name: (summary["finished"], summary["config"]["seed"]) for name, summary in summaries.items()}
    assert found == {"stars-with-loops-1": (True, 1), "stars-2": (True, 2)}


@pytest.mark.parametrize(("sweep", "sizes"), [("strong", ["1000", "1000"]), ("weak", ["1000", "2000"])])
def test_the_scaling_scripts(tmp_path, sweep, sizes):
    quick = ["dumbbells", "--steps", 100, "--set", "stage.form.steps=100"]
    submit(tmp_path, ACROSS, f"{sweep}-scaling.sbatch", "a table.csv", "1e3", *quick)
    rows = csv.DictReader((tmp_path / "a table.csv").read_text().splitlines())
    assert [(row["ranks"], row["beads"]) for row in rows] == list(zip("12", sizes, strict=True))


@pytest.mark.parametrize("launcher", ["mpirun", "srun"])
def test_a_killed_rank_leaves_none_hanging_and_loses_nothing(vitrimd, tmp_path, launcher):
    config, out = config_of(vitrimd, 200_000), tmp_path / "out"
    launch = {
        "mpirun": ["mpirun", "--mca", "plm_rsh_agent", HERE / "remote-shell", "--host", "node1,node2", "-np", 2],
        "srun": ["srun", "--kill-on-bad-exit", *ACROSS],
    }[launcher]
    command = on_node1(*launch, BINARY, "run", config, "--out", out, "--resume", "--threads", 1, "--device", "cpu")
    with subprocess.Popen(command, env=ENVIRONMENT, stdin=subprocess.DEVNULL) as job:
        wait_until((out / "checkpoint.h5").exists, 60, "a checkpoint")
        ranks = ranks_of(out)
        assert set(ranks) == {"node1", "node2"}
        os.kill(ranks["node2"], signal.SIGKILL)
        assert job.wait(timeout=60) != 0
    wait_until(lambda: not ranks_of(out), 10, "the other rank to end")
    assert not Run(out, "").summary()["finished"]
    subprocess.run(command, env=ENVIRONMENT, stdin=subprocess.DEVNULL, check=True, timeout=300)
    assert_same_run(out, vitrimd.run(config))
