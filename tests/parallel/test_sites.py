"""What other MPIs, file systems and schedulers do to a run."""

import os
import shutil
import signal
import subprocess
import time

import pytest

from support.compare import assert_same_bits
from support.engine import BINARY, MPI_ENVIRONMENT, TIMEOUT, error_message
from support.kills import at_write, freezes, started
from support.site import other_site, with_variables
from support.systems import case, stage

CONFIG = case("crowded") | {"stage": [stage(20, trajectory_every=5, bonds_every=5)]}
ENDLESS = case("small-box") | {"stage": [stage(10**9)]}


def romio():
    """Open MPI's name for the MPI-IO of MPICH and Intel MPI."""
    parts = subprocess.check_output(["ompi_info", "--parsable"], text=True) if shutil.which("ompi_info") else ""
    names = [line.split(":")[2] for line in parts.splitlines() if line.startswith("mca:io:romio")]
    return names[0] if names else pytest.skip("this MPI has no choice of MPI-IO")


@pytest.mark.parametrize("kind", ["own", "romio", "romio on NFS"])
def test_colons_in_the_names_of_folders_and_files(vitrimd, kind):
    plain = vitrimd.run(CONFIG, ranks=None)
    variables = {} if kind == "own" else {"OMPI_MCA_io": romio()}
    site = with_variables(vitrimd, variables | (other_site(vitrimd.folder, NFS=1) if "NFS" in kind else {}))
    out = vitrimd.folder / "A:B=1:2"
    site.run(CONFIG, "--max-steps", 10, ranks=2, out=out)
    run = site.run(CONFIG, "--resume", ranks=2, out=out)
    assert_same_bits(run.frames(), plain.frames())
    tables = [{path.name: path.read_bytes() for path in one.out.glob("run/*.csv")} for one in (run, plain)]
    assert tables[0] == tables[1]
    site.launch("convert", "A:B=1:2/checkpoint.h5", "nfs:last.h5", ranks=None)
    again = site.run(CONFIG | {"system": {"file": "nfs:last.h5"}, "stage": [stage(0)]}, ranks=None)
    assert (again.final()["velocity"] == plain.final()["velocity"]).all()


def test_a_folder_that_a_rank_cannot_see_is_refused_at_the_start(vitrimd):
    elsewhere = vitrimd.folder / "another node"
    (elsewhere / "out").mkdir(parents=True)
    words = [BINARY, "run", vitrimd.write(ENDLESS), "--out", "out", "--device", "cpu", "--threads", "1"]
    command = ["mpirun", "-np", "1", *words, ":", "-np", "1", "-wdir", elsewhere, *words]
    environment = os.environ | MPI_ENVIRONMENT
    done = subprocess.run(command, cwd=vitrimd.folder, env=environment, capture_output=True, text=True, timeout=TIMEOUT)
    assert done.returncode == 2
    assert "rank 1" in error_message(done.stderr)
    assert "that all nodes share" in error_message(done.stderr)
    assert not (vitrimd.folder / "out").exists()


def test_a_folder_that_mpi_io_cannot_write_is_refused_at_the_start(vitrimd):
    romio()
    run = with_variables(vitrimd, {"OMPI_MCA_io": "ompio", "OMPI_MCA_fs": "^ufs"}).run(ENDLESS, ranks=2, status=2)
    assert "cannot write a file together" in error_message(run.log)
    assert not run.out.exists()


def test_sigusr1_while_mpi_has_its_handler(vitrimd):
    run = with_variables(vitrimd, other_site(vitrimd.folder, TAKES_USR1="early")).run(ENDLESS, ranks=None)
    assert run.final()["step"] == 1


def test_sigusr1_is_taken_back_from_mpi(vitrimd):
    variables = other_site(vitrimd.folder, TAKES_USR1=1)
    with started(vitrimd, vitrimd.write(ENDLESS), "out", variables=variables, stderr=subprocess.PIPE) as job:
        assert any(b"Stage run" in line for line in job.stderr)
        job.send_signal(signal.SIGUSR1)
        assert job.wait(timeout=TIMEOUT) == 0
    assert (vitrimd.folder / "out/checkpoint.h5").exists()


def test_an_mpi_without_threads_gets_none(vitrimd):
    site = with_variables(vitrimd.on("cpu"), other_site(vitrimd.folder, NO_THREADS=1))
    log = site.run(CONFIG, ranks=None, threads=3).log
    assert "MPI_THREAD_FUNNELED" in log
    assert "1 thread" in next(line for line in log.splitlines() if line.startswith("Running on"))


def test_a_run_without_mpirun_shares_no_temporary_folder(vitrimd):
    temporary = vitrimd.folder / "tmp"
    temporary.mkdir()
    variables = at_write(vitrimd.folder, "thermo.csv", signal.SIGSTOP) | {"TMPDIR": str(temporary)}
    with started(vitrimd, vitrimd.write(CONFIG), "out", variables=variables) as job:
        next(freezes(job))
        assert not list(temporary.iterdir())


def test_a_run_stops_before_slurm_s_end_time(vitrimd):
    run = with_variables(vitrimd, {"SLURM_JOB_END_TIME": int(time.time()) + 3}).run(ENDLESS, ranks=2)
    assert "Stopped at step" in run.log


def test_max_time_overrides_slurm(vitrimd):
    site = with_variables(vitrimd, {"SLURM_JOB_END_TIME": int(time.time()) + 1000})
    assert "Slurm" not in site.run(CONFIG, "--max-time", "1:00:00", ranks=None).log


@pytest.mark.parametrize(
    ("listing", "said"),
    [
        ("170 5:00\n17 1-02:03:04", "ends this job in 1d 02:03:04"),
        ("17 59:07", "ends this job in 00:59:07"),
        ("17 UNLIMITED", None),
        ("17 INVALID", "Give --max-time"),
        ("", "Give --max-time"),
    ],
)
def test_an_older_slurm_is_asked(vitrimd, listing, said):
    squeue = vitrimd.folder / "squeue"
    squeue.write_text(f"#!/bin/sh\n[ -z \"$SQUEUE_STATES\" ] && echo '{listing}'\n")
    squeue.chmod(0o755)
    # An end time that has passed is that of a limit that was raised.
    variables = {"SLURM_JOB_ID": 17, "SLURM_JOB_END_TIME": 1000, "SQUEUE_STATES": "PD"}
    run = with_variables(vitrimd, variables | {"PATH": f"{vitrimd.folder}:{os.environ['PATH']}"}).run(
        CONFIG, ranks=None
    )
    assert run.summary()["finished"]
    assert said in run.log if said else "Slurm" not in run.log
