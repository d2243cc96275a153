"""Self-assembly of patchy disks. In HOOMD-blue 4.8.2, swapping patches reach 0.982 and Gaussian ones 0.882."""

from pathlib import Path

CONFIGS = Path(__file__).parents[1] / "configs"


def test_swapping_patches_get_past_the_traps_of_strong_ones(vitrimd):
    shares = {
        name: vitrimd.run(CONFIGS / f"{name}.toml").table("bonds.csv", "assemble")["share"][-1]
        for name in ("patchy", "patchy-gaussian")
    }
    print(shares)
    assert shares["patchy"] >= 0.97
    assert 0.8 < shares["patchy-gaussian"] < 0.93
