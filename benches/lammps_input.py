"""A standard workload as input for LAMMPS.

With one chemistry the swap potential is an embedded-atom model. Its density is v̂(r), its embedding
energy λε·ρ²/2, and its pair term v - λε·v̂², which takes out the legs that the square pairs with themselves.
"""

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

Table = dict[str, Any]

DISTANCES = 4000
# The spline is poor in its first interval, where all free stickers are. So that must be short.
DENSITIES, DENSITY_STEP = 2000, 0.005
WCA_RANGE = 2 ** (1 / 6)


def well(r: float, term: Table, n: float) -> float:
    """Flat within the core, where no bead gets and a spline would ring."""
    x = min((term["sigma"] / max(r, 0.1)) ** n, 40)
    return float(4 * term["epsilon"] * x * (x - 1))


def joins(term: Table, a: str, b: str) -> bool:
    return [a, b] in term["between"] or [b, a] in term["between"]


def eam_table(types: list[str], swap: Table, repulsion: Table | None) -> str:
    """In the format of eam/fs. A WCA `repulsion` is folded in."""
    depth, step = swap["epsilon"], swap["r_cut"] / (DISTANCES - 1)
    strength, r_min = swap["lambda"] * depth, swap["sigma"] * 2 ** (1 / swap["n"])

    def hat(r: float, a: str, b: str) -> float:
        return joins(swap, a, b) * (1.0 if r <= r_min else float(-well(r, swap, swap["n"]) / depth))

    def r_times_pair(r: float, a: str, b: str) -> float:
        energy = joins(swap, a, b) * well(r, swap, swap["n"]) - strength * hat(r, a, b) ** 2
        if repulsion and joins(repulsion, a, b) and r < WCA_RANGE * repulsion["sigma"]:
            energy += well(r, repulsion, 6) + repulsion["epsilon"]
        return float(r * energy)

    def column(value: Callable[[float, str, str], float], a: str, b: str) -> Iterable[float]:
        return (value(index * step, a, b) for index in range(DISTANCES))

    lines: list[object] = ["", "", "", " ".join([str(len(types)), *types])]
    lines.append(f"{DENSITIES} {DENSITY_STEP} {DISTANCES} {step} {swap['r_cut']}")
    for a in types:
        lines += ["1 1.0 1.0 none", *(strength * (index * DENSITY_STEP) ** 2 / 2 for index in range(DENSITIES))]
        for b in types:
            lines += column(hat, a, b)
    for count, a in enumerate(types, 1):
        for b in types[:count]:
            lines += column(r_times_pair, a, b)
    return "".join(f"{line}\n" for line in lines)


def pair_commands(types: list[str], swap: Table, repulsion: Table, folder: Path) -> list[str]:
    stickers = [name for name in types if any(name in pair for pair in swap["between"])]
    # Where every bead can bind, one table is faster than an overlay.
    (folder / "swap.eam.fs").write_text(eam_table(stickers, swap, repulsion if stickers == types else None))
    table = "swap.eam.fs " + " ".join(name if name in stickers else "NULL" for name in types)
    if stickers == types:
        return ["pair_style eam/fs/opt", f"pair_coeff * * {table}"]
    commands = ["pair_style hybrid/overlay lj/cut/opt 1.0 eam/fs/opt", f"pair_coeff * * eam/fs/opt {table}"]
    values = f"{repulsion['epsilon']} {repulsion['sigma']} {WCA_RANGE * repulsion['sigma']}"
    for pair in repulsion["between"]:
        low, high = sorted(types.index(name) + 1 for name in pair)
        commands.append(f"pair_coeff {low} {high} lj/cut/opt {values}")
    return [*commands, "pair_modify shift yes"]


def write(folder: Path, config: Table) -> None:
    """Puts `in.lammps` beside `start.data`, from a run's resolved `config`. It needs `steps` and `skin`."""
    data = (folder / "start.data").read_text()
    types = re.findall(r"^\d+ \S+ # (\S+)$", data, re.MULTILINE)
    style = "molecular" if "Atoms # molecular" in data else "atomic"
    commands = ["units lj", f"atom_style {style}", "special_bonds lj/coul 1 1 1", "read_data start.data"]
    commands += pair_commands(types, config["swap"][0], config["pair"][0], folder)
    for bond in config["bond"]:
        # LAMMPS leaves out the half of a spring, and its FENE has a repulsion of its own.
        values = f"{bond['k']} {bond['r_max']} 0 1" if bond["style"] == "fene" else f"{bond['k'] / 2} {bond['r0']}"
        commands += [f"bond_style {bond['style']}", f"bond_coeff 1 {values}"]
    stage = config["stage"][-1]
    bath = stage["thermostat"]
    if bath["style"] == "langevin":
        commands += ["fix move all nve", f"fix bath all langevin {bath['kT']} {bath['kT']} {1 / bath['gamma']} 1"]
    else:
        commands.append(f"fix move all nvt temp {bath['kT']} {bath['kT']} {bath['tau']} tchain 1")
    commands += ["neighbor ${skin} bin", "neigh_modify every 5 delay 0 check yes", f"timestep {stage['dt']}"]
    commands += ["thermo_style custom step pe", "thermo_modify norm no format float %.12g", "run ${steps}"]
    (folder / "in.lammps").write_text("\n".join(commands) + "\n")
