"""The folder's lock as other nodes see it, and the names of drafts."""

import contextlib
import fcntl
import json
import os
import signal
import subprocess
import threading

import pytest

from support.engine import TIMEOUT, error_message
from support.kills import at_write, freezes, started
from support.site import other_site, with_variables
from support.systems import case, stage

CONFIG = case("small-box") | {"checkpoint_every": 10, "stage": [stage(30, trajectory_every=10)]}


@contextlib.contextmanager
def held_from_afar(out, lock=fcntl.lockf, heartbeat=0.02, alive=False):
    """The folder as a job on another host has it."""
    out.mkdir()
    path, done = out / ".in-use", threading.Event()
    path.write_text(json.dumps({"host": "far", "pid": 7} | ({"heartbeat": heartbeat} if heartbeat else {})))

    def beat():
        while alive and not done.wait(0.05):
            os.utime(path)

    with path.open("r+") as file:
        if lock:
            lock(file, fcntl.LOCK_EX)
        heart = threading.Thread(target=beat)
        heart.start()
        try:
            yield
        finally:
            done.set()
            heart.join()


@pytest.mark.parametrize("lock", [fcntl.lockf, fcntl.flock])
def test_a_job_keeps_both_kinds_of_lock_through_its_checkpoints(vitrimd, lock):
    out = vitrimd.folder / "out"
    variables = at_write(vitrimd.folder, "checkpoint.previous", signal.SIGSTOP)
    with started(vitrimd, vitrimd.write(CONFIG), out, variables=variables) as job:
        next(freezes(job))
        with (out / ".in-use").open("r+") as file, pytest.raises(BlockingIOError):
            lock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def test_a_live_job_on_another_host_keeps_its_folder(vitrimd):
    on_nfs = other_site(vitrimd.folder, NFS=1)
    cases = {
        "silent, where locks die with their node": ({}, {}),
        "alive on NFS": (on_nfs, {"heartbeat": 5, "alive": True}),
        "of the first release on NFS": (on_nfs, {"heartbeat": None, "lock": fcntl.flock}),
        "alive, with a lock that only its node sees": ({}, {"heartbeat": 5, "alive": True, "lock": None}),
    }
    config, jobs = vitrimd.write(CONFIG), {}
    # Side by side, since each waits for some seconds.
    with contextlib.ExitStack() as stack:
        for name, (variables, holder) in cases.items():
            stack.enter_context(held_from_afar(vitrimd.folder / name, **holder))
            jobs[name] = stack.enter_context(
                started(vitrimd, config, name, variables=variables, stderr=subprocess.PIPE)
            )
        for name, job in jobs.items():
            log = job.communicate(timeout=TIMEOUT)[1].decode()
            assert job.returncode == 2, (name, log)
            assert "process 7 on far" in error_message(log)
            assert [path.name for path in (vitrimd.folder / name).iterdir()] == [".in-use"]


@pytest.mark.parametrize("lock", [fcntl.lockf, None], ids=["kept by NFS", "gone"])
def test_a_dead_node_s_folder_is_taken_over(vitrimd, lock):
    out = vitrimd.folder / "out"
    with held_from_afar(out, lock):
        run = with_variables(vitrimd, other_site(vitrimd.folder, NFS=1)).run(CONFIG, out=out, ranks=None)
    assert run.summary()["finished"]
    assert ("died with its node" in run.log) == bool(lock)
    assert not (out / ".in-use").exists()


def test_a_job_has_a_heartbeat_and_ends_if_it_has_lost_its_folder(vitrimd):
    config, usurper = vitrimd.write(case("small-box") | {"stage": [stage(10**9)]}), '{"host": "far", "pid": 7}'
    kept, lost = (vitrimd.folder / name / ".in-use" for name in ("kept", "lost"))
    with (
        started(vitrimd, config, kept.parent, stderr=subprocess.PIPE) as first,
        started(vitrimd, config, lost.parent, stderr=subprocess.PIPE) as second,
    ):
        for job in (first, second):
            assert any(b"Stage run" in line for line in job.stderr)
        os.utime(kept, (0, 0))
        lost.unlink()
        lost.write_text(usurper)
        assert second.wait(timeout=TIMEOUT) == 1
        assert "process 7 on far has taken over" in error_message(second.stderr.read().decode())
        for _ in range(600):
            if kept.stat().st_mtime == 0:
                with contextlib.suppress(subprocess.TimeoutExpired):
                    first.wait(timeout=0.1)
        assert kept.stat().st_mtime > 0
        assert first.poll() is None
    assert lost.read_text() == usurper


def test_no_draft_of_a_checkpoint_has_the_name_of_another(vitrimd):
    out, config, names = vitrimd.folder / "out", vitrimd.write(CONFIG), set()
    variables = at_write(vitrimd.folder, "checkpoint.previous", signal.SIGSTOP)
    for flags in (["--max-steps", 20], []):
        with started(vitrimd, config, out, *flags, variables=variables) as job:
            for _ in freezes(job):
                names |= {path.name for path in out.glob("checkpoint.h5.part*")}
    assert len(names) == 3


def test_a_resume_removes_the_drafts_of_killed_jobs_and_nothing_else(vitrimd):
    out = vitrimd.run(CONFIG, "--max-steps", 10, ranks=None).out
    number = "part-0123456789abcdef"
    litter = [
        "checkpoint.h5.part",
        "checkpoint.previous.h5.part",
        "checkpoint.h5.part-12-3.lock",
        f".write-test.{number}",
    ]
    litter += [f"checkpoint.h5.{number}", f"checkpoint.h5.{number}.data.0", f"run/trajectory.h5.{number}"]
    own = ["checkpoint.h5.part-of-my-own-thesis", "checkpoint.h5.part-1", f"notes.{number}"]
    for name in litter + own:
        (out / name).touch()
    vitrimd.run(CONFIG, "--resume", ranks=None, out=out)
    assert [name for name in litter + own if (out / name).exists()] == own
