"""Where learning took the counts and nothing is certified, a note says what needs less learning."""

import pytest

import mdiq
from mdiq import simulation
from support import states
from support.experiments import PAULI

TOMOGRAPHY = mdiq.Scenario(mdiq.Measurements("pauli"))
NAMES = ("fidelity", "chsh", "ghz", "graph", "unbiased-bases", "expected")


def advice(scenario, state, trials, **options):
    counts = simulation.sample_counts(scenario, simulation.probabilities(scenario, state), trials)
    certificate = mdiq.certify(counts, **options)
    return certificate.lower_bound, "".join(note for note in certificate.notes if "Learning" in note)


@pytest.mark.parametrize(
    ("scenario", "state", "options", "named"),
    [
        (TOMOGRAPHY, states.werner(0.5), {}, {"fidelity", "expected"}),
        (PAULI, states.werner(0.5), {}, {"expected"}),
        (mdiq.Scenario(mdiq.Untrusted(2, 2)), states.werner(0.8), {"level": 1}, {"chsh", "expected"}),
        (
            mdiq.Scenario(mdiq.Measurements("mub3")),
            simulation.isotropic_state(3, 0.3),
            {},
            {"fidelity", "unbiased-bases", "expected"},
        ),
        (
            mdiq.Scenario(*[mdiq.Measurements("pauli")] * 3),
            simulation.ghz_state(3, 0.3),
            {"cut": "A|BC"},
            {"fidelity", "ghz", "graph", "expected"},
        ),
    ],
)
def test_a_zero_from_few_counts_names_what_applies(scenario, state, options, named):
    bound, note = advice(scenario, state, 10, **options)
    assert bound == 0
    assert {name for name in NAMES if f"`{name}" in note} == named
    assert "after seeing these counts costs confidence" in note


def test_what_was_given_is_not_advised():
    planned = simulation.probabilities(TOMOGRAPHY, states.werner(0.9))
    note = advice(TOMOGRAPHY, states.werner(0.3), 10, expected=planned)[1]
    assert "`fidelity`" in note
    assert "`expected`" not in note


@pytest.mark.parametrize("scenario", [TOMOGRAPHY, PAULI])
@pytest.mark.parametrize("state", [states.werner(0.1), states.projector([1, 0, 0, 0])])
def test_plentiful_separable_counts_get_no_advice(scenario, state):
    assert advice(scenario, state, 2000) == (0, "")


def test_a_bound_needs_no_advice():
    bound, note = advice(TOMOGRAPHY, states.werner(1), 50)
    assert bound > 0
    assert not note
