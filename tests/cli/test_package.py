"""What comes with the program: --version, completions, and the library's example."""

import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
import tomli

from support.engine import BINARY, MPI_ENVIRONMENT, TIMEOUT, Run, error_message
from support.manual import ROOT

EXAMPLE = BINARY.parent / "examples/modulus"
VERSION = tomli.loads((ROOT / "Cargo.toml").read_text())["package"]["version"]


def test_version_names_the_libraries_and_the_instructions(vitrimd):
    first, *others = vitrimd.launch("--version", ranks=None).stdout.splitlines()
    found = dict(line.split(": ", 1) for line in others)
    assert first == f"vitrimd {VERSION}"
    launcher = subprocess.check_output(["mpirun", "--version"], text=True)
    assert re.search(r"\d+\.\d+(\.\d+)?", launcher)[0] in found["MPI"]
    assert re.fullmatch(r"\d+\.\d+\.\d+, parallel", found["HDF5"])
    flags = Path("/proc/cpuinfo").read_text().split()
    assert ("AVX" in found["Vector instructions"]) == ("avx2" in flags)
    assert "AVX-512" not in found["Vector instructions"] or "avx512f" in flags


def test_the_citation_is_of_this_version():
    assert f"\nversion: {VERSION}\n" in (ROOT / "CITATION.cff").read_text()


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("ru", "run"), ("run --res", "--resume"), ("run --device cu", "cuda"), ("init du", "dumbbells")],
)
def test_bash_completes(vitrimd, typed, offered):
    script = vitrimd.launch("completions", "bash", ranks=None).stdout
    words = ["vitrimd", *typed.split()]
    script += f"\nCOMP_WORDS=({' '.join(words)}) COMP_CWORD={len(words) - 1}\n"
    script += f'_vitrimd vitrimd {words[-1]} {words[-2]}\necho "${{COMPREPLY[@]}}"\n'
    assert subprocess.check_output(["bash"], input=script, text=True).split() == [offered]


@pytest.mark.parametrize("shell", ["zsh", "fish"])
def test_other_shells_get_the_flags(vitrimd, shell):
    assert "max-time" in vitrimd.launch("completions", shell, ranks=None).stdout


def run_example(out, *launcher):
    command = [*launcher, EXAMPLE, out]
    return subprocess.run(command, env=os.environ | MPI_ENVIRONMENT, capture_output=True, text=True, timeout=TIMEOUT)


def test_the_example_prints_the_modulus_of_its_run(tmp_path):
    done = run_example(tmp_path / "out", "mpirun", "-np", "2")
    assert done.returncode == 0, done.stderr
    run = Run(tmp_path / "out", done.stderr)
    times, values, errors = np.loadtxt(done.stdout.splitlines()).T
    assert np.array_equal([times, values], [run.modulus("production")[key] for key in ("time", "G")])
    known = run.table("modulus_error.csv", "production")["G_error"]
    assert np.array_equal(errors[: len(known)], known)
    assert np.isnan(errors[len(known) :]).all()
    assert (run.out / "report.html").exists()
    # Forty stars have four B each, and a few are in mid-swap.
    assert 159 < float(done.stdout.split()[1]) < 170

    again = run_example(tmp_path / "out", "mpirun", "-np", "2")
    assert again.returncode == 2
    assert "already holds a run" in error_message(again.stderr)
