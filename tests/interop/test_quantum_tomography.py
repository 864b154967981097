"""Files that the real package writes or reads must give mdiq the effects that the package itself uses."""

import json
from itertools import product

import numpy as np
import pytest

import mdiq
from support.formulas import negativity
from support.parties import noisy_pure_state

package = pytest.importorskip("QuantumTomography")

RHO = noisy_pure_state(np.random.default_rng(6), 4, noise=0.2)
CROSSTALK = np.kron([[0.95, 0.03], [0.05, 0.97]], [[0.9, 0.02], [0.1, 0.98]])


def simulate(tomography, rows, column):
    """The counts that the package's own model expects of the state."""
    tomography.last_input = rows
    _, effects, _, _, norms = tomography.filter_data(rows)
    expected = np.round(1e7 * norms * np.einsum("kij,ji->k", effects, RHO).real).reshape(len(rows), -1)
    rows[:, column : column + expected.shape[1]] = expected


def finds_the_state(counts):
    first, second = (device.effects for device in counts.scenario.measurements)
    expected = (
        np.einsum("xaij,ybkl,jlik->abxy", first, second, RHO.reshape(2, 2, 2, 2)).real * counts.exposure
    )
    return np.abs(counts.n - expected * counts.n.sum() / expected.sum()).max() < 2


@pytest.mark.parametrize("detectors", [1, 2])
@pytest.mark.parametrize("form", ["eval", "pair", "web"])
def test_exported_text(tmp_path, detectors, form):
    tomography = package.Tomography(2)
    tomography.conf["NDetectors"], tomography.conf["Crosstalk"] = detectors, CROSSTALK
    tomography.conf["Efficiency"] = np.kron([1, 0.8], [0.9, 1]) if detectors == 2 else np.ones(1)
    rows = tomography.getTomoInputTemplate()
    tomography.intensities = np.linspace(1, 2, len(rows))
    simulate(tomography, rows, 1 + 2 * detectors)
    data, conf = tmp_path / "run_data.txt", tmp_path / "run_conf.txt"
    if form == "eval":
        tomography.exportToEval(data)
    else:
        ending = "_web" * (form == "web")
        getattr(tomography, f"exportToData{ending}")(data)
        getattr(tomography, f"exportToConf{ending}")(conf)
    counts = mdiq.read_counts(data)
    assert finds_the_state(counts)
    assert negativity(RHO, (2, 2)) - 0.005 < mdiq.certify(counts).lower_bound < negativity(RHO, (2, 2))


@pytest.mark.parametrize("detectors", [1, 2])
def test_imported_json(tmp_path, detectors):
    states = {"H": [1, 0], "V": [0, 1], "D": [1, 1], "A": [1, -1], "R": [1, "1j"], "L": [1, "-1j"]}
    ports = dict(zip(states, [0, 1] * 3, strict=True))
    bases = ["HV", "DA", "RL"]
    data = [
        {"basis": [x, y], "counts": [0, 0, 1], "detectors_used": [ports[x], 2 + ports[y]]}
        for first, second in product(bases, bases)
        for x, y in product(first, second)
    ]
    efficiency = np.ones((4, 4))
    efficiency[:2, 2:] = np.outer([1, 0.8], [0.9, 1])
    document = {
        "n_qubits": 2,
        "n_detectors_per_qubit": detectors,
        "n_measurements_per_qubit": 6,
        "coincidence_window": np.zeros((4, 4)).tolist() if detectors == 2 else [0],
        "relative_efficiency": efficiency.tolist(),
        "crosstalk": CROSSTALK.tolist(),
        "measurement_states": states,
        "data": data,
    }
    path, tomography = tmp_path / "run.json", package.Tomography(2)
    path.write_text(json.dumps(document))
    tomography.import_data(path)
    simulate(tomography, tomography.tomo_input, 1 + 2 * detectors)
    for entry, count in zip(data, tomography.getCoincidences().ravel(), strict=True):
        entry["counts"][-1] = int(count)
    path.write_text(json.dumps(document))
    assert finds_the_state(mdiq.read_counts(path))
