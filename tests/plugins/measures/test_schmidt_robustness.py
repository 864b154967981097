import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdiq
from mdiq import simulation
from mdiq_plugins.measures.schmidt_robustness import SchmidtRobustness
from support import states
from support.formulas import effective_table

QUTRITS = mdiq.Scenario("mub3")
FOURIER = np.fft.fft(np.eye(3)) / np.sqrt(3)
TWO_BASES = mdiq.Scenario([*np.eye(3), *FOURIER])


def of_schmidt_rank(rank, side, seed):
    """A ket with equal amplitudes, which is as entangled as its rank allows."""
    return states.rotated(states.schmidt_state(np.ones(rank), (side, side)), (side, side), seed)


@pytest.mark.parametrize(("side", "k"), [(2, 1), (3, 2), (4, 2), (4, 3), (3, 3), (2, 5)])
@pytest.mark.parametrize("fidelity", [0.5, 0.8, 1])
def test_isotropic_states(side, k, fidelity):
    state, measure = (
        states.rotated(states.isotropic_of_fidelity(side, fidelity), (side, side)),
        SchmidtRobustness(k),
    )
    truth, found = max(0, side * fidelity / k - 1), mdiq.entanglement(state, measure=measure)
    assert truth - 1e-5 <= found <= truth
    assert measure.maximum((side, side + 1)) == max(0, side / k - 1)
    # The Schmidt number of an isotropic state is d F, rounded up.
    assert measure.schmidt_number(found) == (np.ceil(side * fidelity) if truth else 1)


@pytest.mark.parametrize("dims", [(3, 4), (4, 3)])
def test_against_an_independent_model(dims):
    state = 0.9 * states.rotated(states.schmidt_state([3, 4, 5], dims), dims) + 0.1 * states.random_state(
        12, 0
    )
    noise = cp.Variable((12, 12), hermitian=True)
    marginal = cp.partial_trace(state + noise, dims, 1)
    constraints = [noise >> 0, 2 * cp.kron(marginal, np.eye(dims[1])) >> state + noise]
    truth = cp.Problem(cp.Minimize(cp.real(cp.trace(noise))), constraints).solve("SCS", eps=1e-8)
    assert truth > 0.2
    assert mdiq.entanglement(state, dims, SchmidtRobustness()) == pytest.approx(truth, abs=1e-5)


@given(st.integers(0, 10**6), st.integers(1, 3), st.integers(2, 4))
def test_a_state_never_shows_more_than_its_schmidt_number(seed, terms, rank):
    state = sum(of_schmidt_rank(rank, 4, seed + term) for term in range(terms)) / terms
    found = mdiq.entanglement(state, measure=SchmidtRobustness())
    assert found <= rank / 2 - 1
    assert SchmidtRobustness().schmidt_number(found) <= rank


@pytest.mark.parametrize("scenario", [QUTRITS, TWO_BASES], ids=["complete", "two bases"])
def test_data_certify_schmidt_number_three_and_rank_two_does_not_fool_the_witness(scenario, tmp_path):
    table = effective_table(scenario, states.isotropic_of_fidelity(3, 0.98)[None, None])
    counts = simulation.sample_counts(scenario, table, 10**6, model="poisson")
    certificate = mdiq.certify(counts, "schmidt-robustness:k=2")
    assert 0.4 < certificate.lower_bound < 3 * 0.98 / 2 - 1
    assert certificate.schmidt_number == 3

    certificate.save(tmp_path / "saved.json")
    witness = mdiq.load_witness(tmp_path / "saved.json")
    for rival in (states.schmidt_state([1, 1], (3, 3)), states.isotropic_of_fidelity(3, 2 / 3)):
        table = effective_table(scenario, rival[None, None])
        assert witness.evaluate(table) <= 0
        assert mdiq.quantify(scenario, table, "schmidt-robustness").lower_bound == 0


@pytest.mark.parametrize("k", [0, 1.5, True, "2"])
def test_a_bad_k_is_refused(k):
    with pytest.raises(mdiq.InputError, match="k must be"):
        SchmidtRobustness(k)
