"""What a second rank gains on a star network that fills only half of its box."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from program import REPEATS, STEPS, formed, launcher, seconds_per_step, spread


def with_empty_half(start: Path) -> Path:
    """The box is made twice as long along x, with each molecule left whole."""
    lines, length, section = [], 0.0, ""
    first_images: dict[str, int] = {}
    for line in start.read_text().splitlines():
        words = line.split()
        section = words[0] if line[:1].isalpha() else section
        if line.endswith("xlo xhi"):
            length = float(words[1]) - float(words[0])
            words[1] = str(float(words[1]) + length)
        elif section == "Atoms" and len(words) == 9:
            turns = int(words[6]) - first_images.setdefault(words[1], int(words[6]))
            words[3], words[6] = str(float(words[3]) + turns * length), "0"
        lines.append(" ".join(words) + "\n")
    slab = start.with_name("slab.data")
    slab.write_text("".join(lines))
    return slab


def main() -> None:
    slab, steps = with_empty_half(formed("stars") / "start.data"), STEPS["stars"]
    one, two = (launcher("stars", slab, ranks=ranks) for ranks in (1, 2))
    gains, limits = [], []
    with ThreadPoolExecutor(2) as pool:
        for _ in range(REPEATS):
            alone = seconds_per_step(one, steps)
            gains.append(alone / seconds_per_step(two, steps))
            limits.append(2 * alone / seconds_per_step(lambda count: list(pool.map(one, [count] * 2)), steps))
    print(f"half a box: two ranks gain {spread(gains, 2)}; two separate runs gain {spread(limits, 2)}")


if __name__ == "__main__":
    main()
