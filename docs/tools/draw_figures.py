"""Redraw the manual's figures from simulated counts: `python docs/tools/draw_figures.py [folder]`."""

import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
from PIL import Image

import mdiq
from mdiq import plot, simulation

ASSETS = Path(__file__).parents[1] / "assets"
# Half the resolution of `plot.save`, and a palette, keep the files small.
REDUCTION, COLOURS = 2, 256


def simulated(visibility: float, name: str) -> mdiq.Counts:
    """Counts of a Werner state."""
    scenario = mdiq.Scenario("pauli")
    table = simulation.probabilities(scenario, simulation.werner_state(visibility))
    n = simulation.sample_counts(scenario, table, 2000).n
    return mdiq.Counts(scenario, n, 2000, source=name)


def drifted(visibility: float, name: str) -> mdiq.Counts:
    """Counts of a source that was worse while one input pair was measured."""
    counts = simulated(visibility, name)
    n = counts.n.copy()
    n[..., 0, 0] = simulated(visibility - 0.5, name).n[..., 0, 0]
    return mdiq.Counts(counts.scenario, n, 2000, source=name)


def parity_scan() -> mdiq.SparseCounts:
    """Twelve qubits, with a population of 0.9 and a coherence of 0.7."""
    rng = np.random.default_rng(0)
    recorded = {"Z": {"0" * 12: 900, "1" * 12: 900, "01" * 6: 200}}
    for angle in np.pi * np.arange(60) / 60:
        bits = rng.integers(2, size=(200, 12))
        odd = rng.random(200) > (1 + 0.7 * np.cos(12 * angle - 0.5)) / 2
        bits[:, 0] = (bits[:, 1:].sum(axis=1) + odd) % 2
        recorded[angle] = ["".join(map(str, row)) for row in bits]
    return mdiq.SparseCounts(recorded)


def coincidences() -> mdiq.SparseCounts:
    """Two qudits of dimension 31, with crosstalk between neighbouring outcomes."""
    rng = np.random.default_rng(0)
    rates = 250 * np.eye(31) + 20 * (np.eye(31, k=1) + np.eye(31, k=-1)) + 1
    return mdiq.SparseCounts({basis: rng.poisson(rates) for basis in ("standard", "fourier")})


def shrink(path: Path) -> None:
    """Make a PNG small enough for the repository."""
    with Image.open(path) as image:
        small = image.convert("RGB").reduce(REDUCTION)
    small.quantize(COLOURS, method=Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


def draw(folder: Path) -> None:
    """Write every figure."""
    best = simulated(0.9, "simulated")
    runs = [simulated(0.3, "run 1"), simulated(0.6, "run 2"), drifted(0.9, "run 3"), simulated(0.9, "run 4")]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*No quantum device", mdiq.MdiqWarning)
        series = [mdiq.certify(run, measure) for measure in ("negativity", "log-negativity") for run in runs]
        failed = mdiq.certify(drifted(0.9, "simulated, with drift"))
    certificate, several = mdiq.certify(best), plot.results(series)
    several.suptitle("Simulated counts")
    figures = {
        "one-result": plot.results(certificate),
        "results": several,
        "witness": plot.witness(certificate.witness),
        "residuals": plot.residuals(failed),
        "states": plot.recovered_states(mdiq.estimate(best)),
        "parity": plot.witness(mdiq.evaluate("ghz", parity_scan()).witness),
        "matrices": plot.witness(mdiq.evaluate("unbiased-bases", coincidences()).witness),
    }
    for name, figure in figures.items():
        plot.save(figure, folder / f"{name}.png")
    demo = [sys.executable, "-m", "mdiq", "demo", "--plot", str(folder / "demo.png")]
    subprocess.run(demo, check=True, stdout=subprocess.DEVNULL)
    for name in (*figures, "demo"):
        shrink(folder / f"{name}.png")


if __name__ == "__main__":
    draw(Path(sys.argv[1]) if len(sys.argv) > 1 else ASSETS)
