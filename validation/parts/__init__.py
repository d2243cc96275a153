"""Each part names its runs, and judges them once they are done. Its key is its name in docs/validation.md."""

from ..verdict import Part
from . import (
    assembly,
    barrier,
    composition,
    homogeneity,
    masses,
    one_swap,
    slip_bond,
    stars,
    suites,
    temperature,
    viscosity,
)

PARTS: dict[str, Part] = {
    "one-swap": one_swap.PART,
    "temperature": temperature.PART,
    "barrier": barrier.PART,
    "masses": masses.PART,
    "homogeneity": homogeneity.PART,
    "composition": composition.PART,
    "slip-bond": slip_bond.PART,
    "stars": stars.PART,
    "assembly": assembly.PART,
    "viscosity": viscosity.PART,
    **suites.PARTS,
}
