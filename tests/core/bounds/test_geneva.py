"""Laboratory counts, measured by Anthony Martin at the University of Geneva."""

import pytest

import mdiq
from support.experiments import PAPER_MEASURES

# These counts drift, so the fit test warns on every set.
pytestmark = pytest.mark.filterwarnings("ignore::mdiq.MdiqWarning")


def reference_values(folder, name):
    """The values of an independent model, which the data's README lists in the order of `PAPER_MEASURES`."""
    lines = (folder / "README.md").read_text().splitlines()
    row = next(line for line in lines if line.startswith(f"| {name} |"))
    return dict(zip(PAPER_MEASURES, map(float, row.split("|")[2:-1]), strict=True))


@pytest.mark.parametrize("name", ["C0", "C3", "C6", "C9", "C910"])
def test_the_paper_s_first_step_matches_an_independent_model(geneva, name):
    counts = mdiq.read_counts(geneva / f"{name}.csv")
    found = {measure: mdiq.estimate(counts, measure).estimate for measure in PAPER_MEASURES}
    assert found == pytest.approx(reference_values(geneva, name), abs=1e-4)


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [("C0", 0.36, 0.42), ("C3", 0.135, 0.17), ("C8", 0, 0), ("C9", 0, 0), ("C910", 0, 0)],
)
@pytest.mark.usefixtures("bounds_alone")
def test_certified_negativity(geneva, name, low, high):
    counts = mdiq.read_counts(geneva / f"{name}.csv")
    for seed in range(3):
        assert low <= mdiq.certify(counts, seed=seed).lower_bound <= high


def test_the_witness_of_one_set_serves_the_others(geneva):
    first, weaker, separable = (mdiq.read_counts(geneva / f"{name}.csv") for name in ("C0", "C3", "C910"))
    witness = mdiq.estimate(first).witness
    assert 0.1 < mdiq.evaluate(witness, weaker).lower_bound < 0.17
    assert mdiq.evaluate(witness, separable).lower_bound == 0


def test_the_drift_is_reported_and_ignored_exposure_is_named(geneva):
    counts = mdiq.read_counts(geneva / "C0.csv")
    with pytest.warns(mdiq.MdiqWarning, match="No quantum device"):
        mdiq.certify(counts)
    with pytest.warns(mdiq.MdiqWarning, match="exposure looks unequal"):
        mdiq.certify(mdiq.Counts(counts.scenario, counts.n))
