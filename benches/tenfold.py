"""What a bead costs at ten times a workload's size, over its cost at that size, on one core."""

import csv
import tempfile
from pathlib import Path

from program import BINARY, REPEATS, call, spread

# The beads, and steps that take about a second. The large system takes a quarter as many.
SIZES = {"dumbbells": (16_000, 6000), "stars": (38_000, 1000), "melt": (32_000, 500)}


def nanoseconds(workload: str, beads: int, steps: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "bench.csv")
        flags = ["--beads", beads, "--steps", steps, "--threads", 1, "--device", "cpu", "--csv", table]
        call(BINARY, "bench", workload, *flags)
        (row,) = csv.DictReader(table.read_text().splitlines())
    return 1e9 / float(row["particle_steps_per_second"])


def main() -> None:
    rounds: dict[str, list[tuple[float, float]]] = {workload: [] for workload in SIZES}
    for _ in range(REPEATS):
        for workload, (beads, steps) in SIZES.items():
            rounds[workload].append(
                (nanoseconds(workload, beads, steps), nanoseconds(workload, 10 * beads, steps // 4))
            )
    for workload, pairs in rounds.items():
        small, large = zip(*pairs, strict=True)
        ratios = spread([dear / cheap for cheap, dear in pairs], 2)
        print(f"{workload}: {ratios} times; best over best {min(large) / min(small):.2f}")
        print(f"  {spread(small)} and {spread(large)} ns")


if __name__ == "__main__":
    main()
