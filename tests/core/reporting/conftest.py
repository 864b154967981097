import numpy as np
import pytest

import mdiq
from mdiq import simulation


@pytest.fixture(scope="session")
def werner_counts():
    def draw(visibility, trials=2000, *, source="simulated", seed=0):
        scenario = mdiq.Scenario("pauli")
        table = simulation.probabilities(scenario, simulation.werner_state(visibility))
        drawn = simulation.sample_counts(scenario, table, trials, seed=seed)
        return mdiq.Counts(scenario, drawn.n, trials, source=source)

    return draw


@pytest.fixture(scope="session")
def exact():
    def quantify(visibility, inputs="pauli", measure="negativity", *, pairs=True, outcomes=None):
        scenario = mdiq.Scenario(inputs)
        table = simulation.probabilities(scenario, simulation.isotropic_state(scenario.dims[0], visibility))
        return mdiq.quantify(scenario, np.where(pairs, table[:outcomes, :outcomes], np.nan), measure)

    return quantify


@pytest.fixture(scope="session")
def same_basis(exact):
    return exact(0.9, pairs=np.arange(6)[:, None] // 2 == np.arange(6) // 2, outcomes=1)


@pytest.fixture(scope="session")
def certificate(werner_counts):
    return mdiq.certify(werner_counts(0.9, source="lab/run7.csv"), confidence=0.95, seed=41)


@pytest.fixture(scope="session")
def nothing(werner_counts):
    return mdiq.certify(werner_counts(0.1, source="lab/noise.csv"), confidence=0.95)


@pytest.fixture(scope="session")
def in_sample(werner_counts):
    return mdiq.estimate(werner_counts(0.9, source="lab/run7.csv"))


@pytest.fixture(scope="session")
def conclusive(werner_counts):
    """An estimate in the paper's normalisation."""
    counts = werner_counts(0.9)
    return mdiq.estimate(mdiq.Counts(counts.scenario, counts.n[:2, :2], source="conclusive.csv"))


@pytest.fixture(scope="session")
def drifted(werner_counts):
    """One input pair ran three times as long as stated."""
    counts = werner_counts(0.9)
    n = counts.n.copy()
    n[..., 1, 2] *= 3
    with pytest.warns(mdiq.MdiqWarning, match="No quantum device"):
        return mdiq.certify(mdiq.Counts(counts.scenario, n, source="drift.csv"))


@pytest.fixture(scope="session")
def awkward(werner_counts):
    """A result whose source, inputs and outcomes look like markup."""
    counts = werner_counts(0.9)
    labels = ["$\\nope$", "_first", "<script>", "Ωжé", "a\\$b", "{{ 1 }}"]
    scenario = mdiq.Scenario(dict(zip(labels, counts.scenario.inputs[0], strict=True)))
    source = '_$\\x$"><script>.csv'
    named = mdiq.Counts(scenario, counts.n, 2000, outcomes=[labels[:4]] * 2, source=source, notices=["<b>"])
    return mdiq.estimate(named)
