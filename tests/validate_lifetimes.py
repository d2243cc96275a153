"""Bond lifetimes of the dumbbell mixture at kT = 0.03, against one run each of HOOMD-blue 4.8.2.

The variants are those of Ciarella and Ellenbroek, arXiv:1912.08569, who found 60 and 98 for light and heavy A.
"""

import pytest

from support.bonds import findings
from support.systems import case, case_start, stage

BATH = {"style": "bussi", "kT": 0.03, "tau": 1.0}


def lifetimes(vitrimd, config, dt):
    """Over 1,500 time units, as there, after 300 for light particles to take up their share of the heat."""
    settle = stage(round(300 / dt), dt, "settle", thermostat={"style": "langevin", "kT": 0.03, "gamma": 0.05})
    sample = stage(round(1500 / dt), dt, thermostat=BATH, bonds_every=round(0.5 / dt))
    found = findings(vitrimd.run(config | {"stage": [settle, sample]}))
    for pair, lifetime in found["bond_lifetime"].items():
        print(f"{pair}: {lifetime:.1f} ± {found['bond_lifetime_error'][pair]:.1f}, {found['breaks'][pair]} breaks")
    return found["bond_lifetime"]


def test_light_particles_swap_sooner_than_heavy_ones(vitrimd):
    system, config = case_start("dumbbells"), case("dumbbells")
    for row in [row for row, name in enumerate(system.types) if name == "A"][::2]:
        system.types[row], system.mass[row] = "L", 0.1
    config["pair"][0]["between"] += [["A", "L"], ["L", "L"]]
    config["swap"][0]["between"] += [["L", "B"]]
    found = lifetimes(vitrimd, config | {"system": system}, dt=0.0005)
    assert found == pytest.approx({"L-B": 65.6, "A-B": 102.2}, rel=0.1)
