"""Certificates of the entanglement of formation that release 1.1 made from simulated counts. Never regenerate them.

That release had no tangents, and tested every setting, however few its trials. Each table has one with far fewer.
"""

import json
from pathlib import Path

import pytest

import mdiq

FOLDER = Path(__file__).with_name("release_1_1")


@pytest.mark.parametrize("name", ["lossy", "qutrit-tomography", "tomo"])
def test_the_stated_bound_is_reproduced_and_the_witness_still_serves(name):
    path = FOLDER / f"{name}.json"
    stated = json.loads(path.read_text())["lower_bound"]
    counts = mdiq.read_counts(FOLDER / f"simulated-{name}.csv")
    assert mdiq.verify(path, counts, retrain=False).certificate.lower_bound == pytest.approx(stated, rel=1e-6)
    assert mdiq.load_witness(path).evaluate(counts) > stated
