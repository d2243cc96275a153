"""Times vitrimd and LAMMPS in turn on one core, from the same start."""

import json
import math
import re
import tempfile
from pathlib import Path

import lammps_input
from program import BINARY, REPEATS, STEPS, call, formed, launcher, seconds_per_step, spread

SKINS = (0.15, 0.3, 0.45)


def lammps(folder: Path, steps: int, skin: float) -> tuple[float, float, int]:
    """The seconds of a step, the first potential energy, and the count of beads."""
    log = call("lmp", "-in", "in.lammps", "-log", "none", "-var", "steps", steps, "-var", "skin", skin, folder=folder)
    ((seconds, beads),) = re.findall(r"Loop time of (\S+) .* with (\d+) atoms", log)
    (energy,) = re.findall(r"^ *0 +(\S+) *$", log, re.MULTILINE)
    return float(seconds) / steps, float(energy), int(beads)


def own_energy(workload: str, folder: Path) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        out, config = Path(scratch) / "forces.json", folder / f"{workload}.toml"
        call(BINARY, "forces", config, "--out", out, "--set", 'system={ file = "start.data" }')
        energies = json.loads(out.read_text())["energy"]
    return math.fsum(energies[term] for term in ("pair", "swap_pair", "swap_triplet", "bond"))


def compare(workload: str, steps: int) -> str:
    folder = formed(workload)
    lammps_input.write(folder, json.loads((folder / "out/summary.json").read_text())["config"])
    launch = launcher(workload, folder / "start.data")
    trials = {skin: lammps(folder, steps // 8, skin) for skin in SKINS}
    skin = min(trials, key=lambda skin: trials[skin][0])
    (_, energy, beads), own = trials[skin], own_energy(workload, folder)
    # The table's splines are good to about 1e-6.
    if not math.isclose(energy, own, rel_tol=1e-5):
        raise SystemExit(f"{workload}: LAMMPS finds the energy {energy}, and vitrimd {own}. The models differ")
    rounds = [(lammps(folder, steps // 4, skin)[0], seconds_per_step(launch, steps)) for _ in range(REPEATS)]
    theirs, ours = ([1e9 * seconds / beads for seconds in side] for side in zip(*rounds, strict=True))
    return (
        f"{workload}: {spread([peer / own for peer, own in rounds])} times LAMMPS; ns for a bead and step: "
        f"{spread(ours)}, and {spread(theirs, 0)} at a skin of {skin}"
    )


if __name__ == "__main__":
    for name, length in STEPS.items():
        print(compare(name, length), flush=True)
