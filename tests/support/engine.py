"""Launches the real binary and reads what it leaves."""

import copy
import csv
import itertools
import json
import os
import subprocess
from pathlib import Path

import h5py
import numpy as np

BINARY = Path(os.environ.get("VITRIMD") or Path(__file__).parents[2] / "target/release/vitrimd").resolve()
DEVICE = os.environ.get("DEVICE", "cpu")
# Seconds; only a hang gets near it. Ranks that share a GPU wait for their turn in every step.
TIMEOUT = float(os.environ.get("TIMEOUT", 120 if DEVICE == "cpu" else 900))
WITH_FAKE_GPU = Path(__file__).resolve().parents[1] / "with-fake-gpu"

# Variables, not flags, so that the same line starts Open MPI 4, Open MPI 5 and MPICH.
MPI_ENVIRONMENT = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_pml": "ob1",  # probing for network cards would be half of a short launch
    "OMPI_MCA_odls_base_sigkill_timeout": "0",  # or each failed job takes two more seconds
    "OMPI_MCA_btl_vader_single_copy_mechanism": "none",
}


class Engine:
    """The binary, working in one folder. `ranks=None` starts it without mpirun."""

    def __init__(self, folder):
        self.folder = folder
        self.device = DEVICE
        self._wrapper = []
        self._on_last_rank = []
        self._serial = itertools.count()

    def on(self, device):
        """The same folder, with another `--device`."""
        return self._but(device=device)

    def under(self, *wrapper):
        """The same folder, with these words before each command."""
        return self._but(_wrapper=list(map(str, wrapper)))

    def on_stand_in(self, **variables):
        """On the stand-in GPU, with these of its variables and none of the caller's."""
        inherited = [f"-u{name}" for name in os.environ if name.startswith(("FAKE_GPU_", "CUDA_VISIBLE_DEVICES"))]
        return self.on("cuda").under("env", *inherited, *_settings(variables), WITH_FAKE_GPU)

    def on_gpu(self, seed=0):
        """On the machine's GPU if DEVICE is cuda, and otherwise on the stand-in."""
        if DEVICE == "cuda":
            return self.under("env", f"FAKE_GPU_SEED={seed}")
        return self.on_stand_in(FAKE_GPU_SEED=seed)

    def with_last_rank(self, **variables):
        """With variables that only the last of several ranks sees."""
        return self._but(_on_last_rank=["env", *_settings(variables)])

    def launch(self, *words, ranks=1, status=0, stderr=subprocess.PIPE):
        """Every launch passes through here. Returns the finished process, having checked its exit status."""
        command = [str(BINARY), *map(str, words)]
        if words[0] in ("run", "forces", "check"):
            command += ["--device", self.device]
        if self._on_last_rank:
            command = ["mpirun", "-np", str(ranks - 1), *command, ":", "-np", "1", *self._on_last_rank, *command]
        elif ranks is not None:
            command = ["mpirun", "-np", str(ranks), *command]
        command = self._wrapper + command
        with subprocess.Popen(
            command,
            cwd=self.folder,
            env=os.environ | MPI_ENVIRONMENT | {"TERM": "xterm"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=stderr,
        ) as process:
            try:
                streams = process.communicate(timeout=TIMEOUT)
            finally:
                _stop(process)
        # Decoded here because text mode would hide carriage returns.
        output, log = ((stream or b"").decode() for stream in streams)
        assert process.returncode == status, f"{' '.join(command)} exited with {process.returncode}:\n{log}"
        return subprocess.CompletedProcess(command, process.returncode, output, log)

    def write(self, config):
        """Writes a config given as a dict. Its "system" may be a System, which becomes a GSD file."""
        if isinstance(config, Path):
            return config
        path = self._fresh("config", ".toml")
        if not isinstance(config["system"], dict):
            config["system"].write(path.with_suffix(".gsd"))
            config = config | {"system": {"file": path.with_suffix(".gsd").name}}
        path.write_text(_toml({"seed": 1} | config))
        return path

    def run(self, config, *flags, ranks=1, threads=1, out=None, status=0):
        out = out or self._fresh("out")
        words = ["run", self.write(config), "--out", out, "--threads", threads, *flags]
        return Run(out, self.launch(*words, ranks=ranks, status=status).stderr)

    def forces(self, config, *flags, ranks=1, threads=1):
        out = self._fresh("forces", ".json")
        self.launch("forces", self.write(config), "--out", out, "--threads", threads, *flags, ranks=ranks)
        found = json.loads(out.read_text())
        return found | {key: np.array(found[key]) for key in ("forces", "virial")}

    def _but(self, **changes):
        changed = copy.copy(self)
        vars(changed).update(changes)
        return changed

    def _fresh(self, stem, suffix=""):
        return self.folder / f"{stem}-{next(self._serial)}{suffix}"


class Run:
    """An output folder, and the log of the launch that wrote it."""

    def __init__(self, out, log):
        self.out = out
        self.log = log

    def summary(self):
        return json.loads((self.out / "summary.json").read_text())

    def thermo(self, stage="run"):
        return _table(self.out / stage / "thermo.csv")

    def modulus(self, stage="run"):
        return _table(self.out / stage / "modulus.csv")

    def table(self, name, stage="run"):
        return _table(self.out / stage / name)

    def frames(self, stage="run"):
        return _frames(self.out / stage / "trajectory.h5")

    def final(self):
        return {key: values[0] for key, values in _frames(self.out / "checkpoint.h5").items()}

    def files(self):
        return {path: path.read_bytes() for path in self.out.rglob("*") if path.is_file()}


def error_message(log):
    """The log from its error on. However many ranks ran, there must be just one."""
    assert "panicked" not in log, log
    assert sum(line.startswith("error: ") for line in log.splitlines()) == 1, log
    return ("\n" + log).partition("\nerror: ")[2]


def _settings(variables):
    return [f"{name}={value}" for name, value in variables.items()]


def _stop(process):
    # SIGTERM first: a killed mpirun would leave its ranks running.
    process.terminate()
    try:
        process.wait(timeout=10)
    except subprocess.TimeoutExpired:
        process.kill()


def _table(path):
    header, *rows = path.read_text().splitlines()
    return dict(zip(next(csv.reader([header])), np.loadtxt(rows, delimiter=",", ndmin=2).T, strict=True))


def _frames(path):
    with h5py.File(path) as file:
        group = file["particles/trajectory"]
        frames = {key: group[f"{key}/value"][:] for key in ("position", "velocity", "image") if key in group}
        frames |= {key: group[f"position/{key}"][:] for key in ("step", "time")}
        frames["box"] = group["box/edges/value"][:]
    if "image" in frames:
        frames["unwrapped"] = frames["position"] + frames["image"] @ frames["box"]
    return frames


def _toml(config):
    plain, tables = [], []
    for key, value in config.items():
        if isinstance(value, dict):
            tables += [f"\n[{key}]", *_assignments(value)]
        elif isinstance(value, list):
            for table in value:
                tables += [f"\n[[{key}]]", *_assignments(table)]
        else:
            plain += _assignments({key: value})
    return "\n".join([*plain, *tables, ""])


def _assignments(table):
    return [f"{key} = {_inline(value)}" for key, value in table.items()]


def _inline(value):
    if isinstance(value, dict):
        return f"{{ {', '.join(_assignments(value))} }}"
    return f"[{', '.join(map(_inline, value))}]" if isinstance(value, list) else json.dumps(value)
