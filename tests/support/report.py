"""Run folders made from theory, and a reader of the page that is drawn from them."""

import csv
import json
import math
import re
from html.parser import HTMLParser

import numpy as np

KT = 0.03
LAGS = np.concatenate([[0], np.logspace(-2, 4, 97)])


def write_table(path, columns):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([columns, *np.transpose(list(columns.values())).tolist()])


def write_summary(folder, stages, findings, **config):
    """`stages` are those of the config, and `findings` has an entry for each."""
    folder.mkdir(parents=True, exist_ok=True)
    entries = [
        {"name": stage["name"], "steps": stage["steps"]} | own for stage, own in zip(stages, findings, strict=True)
    ]
    summary = {"finished": True, "version": "0.1.0", "config": config | {"stage": stages}, "stages": entries}
    (folder / "summary.json").write_text(json.dumps(summary))
    return folder


def lifetime(lambda_):
    """Of a swap that is activated over the barrier (1 - 1/lambda) epsilon, with epsilon = 1."""
    return 100 * math.exp((1 - 1 / lambda_) / KT)


def maxwell_network(
    folder, seed=1, lambda_=1.0, in_stage=False, types=("A", "B"), stages=("run",), rows=200, **findings
):
    """Every file of a network with one relaxation time. Its noise is drawn from the seed."""
    noise, tau = np.random.default_rng(seed).normal, lifetime(lambda_)
    between = [[types[0], other] for other in types[1:]]
    pairs, time = ["-".join(pair) for pair in between], np.linspace(0, 1e4, rows)
    omega, r, error = np.logspace(-4, 1, 41), np.linspace(0.01, 4, 200), 2e-4 * LAGS**0.25

    def around(mean, scatter):
        return mean + scatter * noise(size=rows)

    def each(prefix, names, column):
        return {prefix + name: column() for name in names}

    for name in stages:
        tables = {
            "thermo": {"time": time, "kT": around(KT, 1e-3), "pressure": around(0.003, 0.002)}
            | {"potential_energy": around(-390, 1), "total_energy": around(-345, 2)},
            "modulus": {"time": LAGS, "G": 0.1 * np.exp(-LAGS / tau) + error * noise(size=len(LAGS))},
            "modulus_error": {"time": LAGS, "G_error": error},
            "dynamic_moduli": {"omega": omega, "storage": 0.1 / (1 + (omega * tau) ** -2)}
            | {"loss": 0.1 / (omega * tau + 1 / (omega * tau))},
            "bond_correlation": {"time": LAGS} | each("", pairs, lambda: np.exp(-LAGS / tau)),
            "bonds": {"time": time, "share": around(0.98, 0.003)}
            | each("swaps:", pairs, lambda: 400 / tau * time)
            | each("breaks:", pairs, lambda: 0 * time)
            | each("free:", types, lambda: around(200, 3)),
            "network": {"time": time, "loops": around(50, 4), "dangling": around(200, 6)}
            | {"largest_cluster": around(0.9, 0.01), "spans_a": time > 1000},
            "cluster_sizes": {"size": np.arange(1, 9), "count": 100 * np.arange(1, 9) ** -2.2},
            "displacement": {"time": LAGS} | each("type:", types, lambda: LAGS**2 / (1 + LAGS) * noise(1, 0.1)),
            "sizes": {"time": time, "radius_of_gyration": around(2, 0.01)},
            "pair_correlation": {"r": r} | each("", pairs, lambda: (r > 1) * (1 + np.cos(6 * r - 6) / (1 + r**3))),
        }
        for file, columns in tables.items():
            write_table(folder / name / f"{file}.csv", columns)
    plan = {"steps": 10_000_000, "dt": 0.001, "thermostat": {"style": "bussi", "kT": KT}}
    plan["swap"] = [{"between": None, "lambda": lambda_, "epsilon": None}] if in_stage else None
    found = {"mean": {"kT": KT}, "bond_lifetime": dict.fromkeys(pairs, tau), "viscosity": 0.1 * tau}
    found |= {"bond_lifetime_error": dict.fromkeys(pairs, 0.05 * tau), "viscosity_error": None} | findings
    swap = {"epsilon": 1.0, "lambda": 1.0 if in_stage else lambda_, "between": between}
    config = {"seed": seed, "checkpoint_every": seed, "system": {"file": "start.gsd"}, "swap": [swap]}
    return write_summary(folder, [{"name": name} | plan for name in stages], [found] * len(stages), **config)


def mechanical_tests(folder):
    """A stage of each kind. The oscillation has 500 cycles, with G' = 3 and G'' = 4 at strain 0.1."""
    time, noise = np.linspace(0, 1000, 20_001), np.random.default_rng(1).normal(size=20_001)
    phase, strain, cooling = np.pi * time, time / 500, {"kT": 1 - time / 1250 + 0.01 * noise}
    bath, barostat = {"kT": 1.0, "final_kT": 0.2}, {"barostat": {"pressure": 1.0}}
    wave = {"strain": 0.1 * np.sin(phase), "stress": 0.3 * np.sin(phase) + 0.4 * np.cos(phase) + 0.02 * noise}
    tests = {
        "rest": ({}, {"kT": 1 + 0.01 * noise}),
        "shear": ({"deform": {"style": "shear"}}, {"strain": strain, "stress": 1 - np.exp(-4 * strain) + 0.1 * noise}),
        "oscillate": ({"deform": {"style": "oscillate", "period": 2.0}}, wave),
        "tension": ({"deform": {"style": "tension"}}, {"strain": strain, "stress": strain**2 + 0.1 * noise}),
        "step": ({"deform": {"style": "step"}}, {"strain": 0.1 + 0 * time}),
        "creep": (barostat, {"strain": 0.1 * (1 - np.exp(-time / 30)) + time / 1e4, "volume": 900 + noise}),
        "cool": (barostat | {"thermostat": bath}, cooling | {"volume": 800 + 200 * np.maximum(0.5 - time / 1250, 0)}),
        "quench": ({"thermostat": bath}, cooling | {"potential_energy": noise - time}),
    }
    for name, (_, columns) in tests.items():
        for file in ("thermo.csv", "stress_strain.csv"):
            write_table(folder / name / file, {"time": time} | columns)
    write_table(folder / "rest/modulus.csv", {"time": LAGS, "G": 1 / (1 + LAGS)})
    write_table(folder / "step/step_modulus.csv", {"time": LAGS, "G": 1.2 / (1 + LAGS)})
    found = {"oscillate": {"omega": np.pi, "storage_modulus": 3.0, "storage_modulus_error": 0.25}}
    stages = [{"name": name, "steps": 1_000_000, "dt": 0.001} | keys for name, (keys, _) in tests.items()]
    return write_summary(folder, stages, [found.get(name, {}) for name in tests], seed=1)


def patchy_ring(folder, count=12):
    """The snapshot of a row of two-patch disks that closes through the box's faces."""
    points = [
        [index + 0.2 + arm, 3, 0, min(site, 1), site]
        for index in range(count)
        for site, arm in enumerate([0, 0.4, -0.4])
    ]
    scene = {"step": 5, "dimensions": 2, "edges": [[count, 0, 0], [0, 6, 0], [0, 0, 1]], "bonds": []}
    scene |= {"corner": [0, 0, 0], "size": [1, 1, 1], "points": points}
    scene["types"] = [{"name": "D", "diameter": 1.0, "binds": False}, {"name": "P", "diameter": 0.2, "binds": True}]
    scene["swap_bonds"] = [[3 * index + 1, (3 * index + 5) % (3 * count)] for index in range(count)]
    (folder / "run").mkdir(parents=True)
    (folder / "run/snapshot.json").write_text(json.dumps(scene))
    return write_summary(folder, [{"name": "run", "steps": 5}], [{}])


class Element:
    def __init__(self, tag, attributes=()):
        self.tag, self.attributes, self.children = tag, dict(attributes), []

    def walk(self):
        yield self
        for child in self.children:
            if isinstance(child, Element):
                yield from child.walk()

    def all(self, tag, **attributes):
        wanted = {key.rstrip("_").replace("_", "-"): value for key, value in attributes.items()}
        return [one for one in self.walk() if one.tag == tag and wanted.items() <= one.attributes.items()]

    def text(self):
        return "".join(child if isinstance(child, str) else child.text() for child in self.children).strip("\n")


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.root = Element("")
        self._open = [self.root]
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        element = Element(tag, attributes)
        self._open[-1].children.append(element)
        if tag not in ("meta", "link"):
            self._open.append(element)

    def handle_endtag(self, tag):
        assert self._open.pop().tag == tag

    def handle_data(self, text):
        self._open[-1].children.append(text)

    def plots(self):
        return [figure.attributes["data-plot"] for figure in self.root.all("figure")]

    def figure(self, name):
        (figure,) = self.root.all("figure", data_plot=name)
        return figure

    def legend(self, name):
        return [text.text() for group in self.figure(name).all("g", class_="legend") for text in group.all("text")]

    def findings(self):
        """A dict for each row of the headline numbers."""
        if cards := self.root.all("dl", id="findings"):
            return [{card.all("dt")[0].text(): card.all("dd")[0].text() for card in cards[0].all("div")}]
        head, *rows = (
            [cell.text() for cell in row.children] for row in self.root.all("table", id="findings")[0].children
        )
        return [dict(zip(head, row, strict=True)) for row in rows]

    def shapes(self, name, layer="series"):
        """The x and y of each line or band of a plot, read off its tick labels as a reader would."""
        figure = self.figure(name)
        labels = figure.all("g", class_="axes")[0].all("text")
        x, y = (_scale(labels, anchor, place) for anchor, place in [("middle", "x"), ("end", "y")])
        groups = figure.all("g", class_=layer)
        shapes = [shape for group in groups for shape in group.walk() if "points" in shape.attributes]
        pixels = [np.array([point.split(",") for point in one.attributes["points"].split()], float) for one in shapes]
        return [(x(points[:, 0]), y(points[:, 1])) for points in pixels]


def _scale(labels, anchor, place):
    ticks = [
        one for one in labels if one.attributes["text-anchor"] == anchor and re.fullmatch(r"[\d.\u2212]+", one.text())
    ]
    is_log = bool(ticks[0].all("tspan"))
    values = [float((tick.all("tspan")[0] if is_log else tick).text().replace("\u2212", "-")) for tick in ticks]
    line = np.polynomial.Polynomial.fit([float(tick.attributes[place]) for tick in ticks], values, 1)
    return (lambda pixels: 10 ** line(pixels)) if is_log else line


def report(vitrimd, *folders):
    vitrimd.launch("report", *folders, "--out", "page.html", ranks=None)
    return Page((vitrimd.folder / "page.html").read_text())
