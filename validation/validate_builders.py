"""The builders at full size. These take minutes, so `make validate` runs them and `make test` does not."""

from pathlib import Path

import numpy as np
import pytest
import tomli
from scipy.spatial import cKDTree

from support import reference
from support.molecules import lasting_of_h5md
from support.systems import stage

CONFIGS = Path(__file__).parents[1] / "configs"
SEEDS = range(1, 21)


def example(name, **first_stage):
    config = tomli.loads((CONFIGS / f"{name}.toml").read_text())
    return config | {"stage": [config["stage"][0] | {"name": "run", **first_stage}]}


def partners(run, well, frame):
    """For each A and each B, the number of sites that hold it with more than half the well's depth."""
    types, sides = np.array(lasting_of_h5md(run.out / "checkpoint.h5")["types"]), np.diag(frame["box"])
    a, b = (cKDTree((frame["position"][types == name] + sides / 2) % sides, boxsize=sides) for name in "AB")
    near = a.sparse_distance_matrix(b, well["r_cut"], output_type="ndarray")
    held = near[(near["v"] < reference.r_min(well)) | (reference.swap_energy(well, near["v"]) < -well["epsilon"] / 2)]
    return np.bincount(held["i"], minlength=a.n), np.bincount(held["j"], minlength=b.n)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", ["melt", "stars"])
def test_every_seed_starts_with_no_double_partner_and_runs(vitrimd, name, seed):
    config = example(name, steps=1000, trajectory_every=1000) | {"seed": seed}
    run = vitrimd.run(config, ranks=2)
    start = {key: values[0] for key, values in run.frames().items()}
    assert max(counts.max() for counts in partners(run, config["swap"][0], start)) <= 1


@pytest.mark.parametrize("name", ["melt", "stars", "stars-with-loops"])
def test_the_first_stage_bonds_the_minority_stickers(vitrimd, name):
    config = example(name)
    run = vitrimd.run(config, ranks=2)
    _, of_minority = partners(run, config["swap"][0], run.final())
    print(f"{name}: {np.mean(of_minority > 0):.2%} bonded, {np.mean(of_minority > 1):.2%} in mid-swap")
    assert np.mean(of_minority > 0) > 0.95


def test_built_chains_have_the_sizes_that_they_relax_to(vitrimd):
    length, gaps = 25, (2, 5, 10, 24)
    melt = {key: example("melt")[key] for key in ("bond", "system")}
    melt["pair"] = [{"style": "wca", "between": [["M", "M"]], "epsilon": 1, "sigma": 1}]
    bath = {"style": "langevin", "kT": 1, "gamma": 0.1}

    def squared_distances(count, steps):
        """For each frame, chain and gap."""
        melt["system"]["chains"] = [{"count": count, "length": length, "type": "M"}]
        run = vitrimd.run(melt | {"stage": [stage(steps, 0.01, thermostat=bath, trajectory_every=2000)]}, ranks=2)
        beads = run.frames()["unwrapped"].reshape(-1, count, length, 3)
        return np.stack([((beads[:, :, gap:] - beads[:, :, :-gap]) ** 2).sum(-1).mean(-1) for gap in gaps], -1)

    # These chains forget their size in about 500 time units; the first 1,000 are left out.
    built, relaxed = squared_distances(2000, 0)[0], squared_distances(160, 400_000)[50:].mean(0)
    error = np.hypot(*(sample.std(0) / np.sqrt(len(sample)) for sample in (built, relaxed)))
    print(f"gaps {gaps}: built {built.mean(0).round(2)}, relaxed {relaxed.mean(0).round(2)} ± {error.round(2)}")
    # A push-off is not an equilibration: it may be off by 3%, beyond three standard errors over the chains.
    assert np.all(np.abs(built.mean(0) - relaxed.mean(0)) < 0.03 * relaxed.mean(0) + 3 * error)
