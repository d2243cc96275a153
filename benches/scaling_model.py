"""A model of strong scaling for the stars, far beyond what was measured. docs/performance.md has its assumptions.

It reads a table of `vitrimd bench stars`, with several sizes on one rank and one size on 8, 27 and 64.
"""

import argparse
import csv
import math
import statistics
from dataclasses import dataclass
from pathlib import Path

Row = dict[str, float]

DENSITY = 0.586
GHOST_BYTES = 32
PEERS = 26
# Of a rank's own work, what can be done while the halo travels: the inner forces.
INTERIOR = 0.5


@dataclass
class Network:
    latency: float
    overhead: float
    bandwidth: float


def side(beads: float) -> float:
    return math.pow(beads / DENSITY, 1 / 3)


def shell(beads: float, depth: float) -> float:
    """The beads within this depth of a cube of so many."""
    return DENSITY * (side(beads) + 2 * depth) ** 3 - beads


class Model:
    def __init__(self, rows: list[Row]) -> None:
        alone, spread = [row for row in rows if row["ranks"] == 1], [row for row in rows if row["ranks"] >= 8]
        if len({row["beads"] for row in alone}) < 2 or all(row["ranks"] < 27 for row in spread):
            raise SystemExit("the table needs stars of two sizes on one rank, and stars on 27 ranks or more")
        # A step takes bead_seconds·beads + ghost_seconds·ghosts.
        self.ghost_seconds, self.bead_seconds = statistics.linear_regression(
            [row["ghosts"] / row["beads"] for row in alone], [1 / row["particle_steps_per_second"] for row in alone]
        )

        def depth(row: Row, count: float) -> float:
            return (side(row["beads"] / row["ranks"] + count) - side(row["beads"] / row["ranks"])) / 2

        self.ghost_depth = statistics.mean(depth(row, row["ghosts"]) for row in spread)
        self.sent_depth = statistics.mean(depth(row, row["bytes"] / GHOST_BYTES) for row in spread)
        self.messages_each = statistics.mean(row["messages"] / PEERS for row in spread if row["ranks"] >= 27)
        self.reductions = statistics.mean(row["reductions"] for row in spread)

    def losses(self, beads: float, ranks: int, network: Network, sent_depth: float) -> dict[str, float]:
        """The seconds of a step that are not spent on a rank's own beads."""
        own = beads / ranks
        peers = min((2 * math.ceil(self.ghost_depth / side(own)) + 1) ** 3, ranks) - 1
        travel = network.latency + GHOST_BYTES * shell(own, sent_depth) / network.bandwidth
        return {
            "ghosts": self.ghost_seconds * shell(own, self.ghost_depth),
            "bandwidth": max(0.0, travel - INTERIOR * self.bead_seconds * own),
            "messages": 2 * network.overhead * self.messages_each * peers,
            "reductions": self.reductions * math.ceil(math.log2(ranks)) * (network.latency + 2 * network.overhead),
        }

    def cell(self, beads: float, ranks: int, network: Network, sent_depth: float) -> str:
        losses, ideal = self.losses(beads, ranks, network, sent_depth), self.bead_seconds * beads / ranks
        return f"{ideal / (ideal + sum(losses.values())):.0%}, {max(losses, key=lambda name: losses[name])}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", type=Path)
    parser.add_argument("--latency", type=float, default=1.5e-6, help="seconds")
    parser.add_argument("--overhead", type=float, default=0.3e-6, help="seconds to post a send or a receive")
    parser.add_argument("--bandwidth", type=float, default=0.4e9, help="bytes a second for each rank")
    given = parser.parse_args()
    columns = ["beads", "ranks", "particle_steps_per_second", "ghosts", "bytes", "messages", "reductions"]
    with given.table.open(encoding="utf-8-sig", newline="") as file:
        stars = [row for row in csv.DictReader(file) if row.get("workload") == "stars"]
    model = Model([{name: float(row[name]) for name in columns} for row in stars])
    network, counts = Network(given.latency, given.overhead, given.bandwidth), (100, 1000, 10_000)
    print(f"A MODEL, not a measurement. {network}")
    print(f"Fitted: {1e9 * model.bead_seconds:.1f} ns a bead, {1e9 * model.ghost_seconds:.1f} ns a ghost;", end=" ")
    print(f"ghosts {model.ghost_depth:.2f} deep, and bytes as if {model.sent_depth:.2f} deep")
    for title, depth in [("As it is", model.sent_depth), ("If every step sent all ghosts", model.ghost_depth)]:
        print(f"\n{title}: modelled efficiency, and the largest loss\n")
        print("| Beads |", " | ".join(f"{ranks:,} ranks" for ranks in counts), "|\n|---|---|---|---|")
        for power in range(6, 10):
            print(f"| 1e{power} |", " | ".join(model.cell(10**power, ranks, network, depth) for ranks in counts), "|")


if __name__ == "__main__":
    main()
