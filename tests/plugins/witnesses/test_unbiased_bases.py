from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment
from scipy.stats import entropy

import mdiq
from mdiq_plugins.witnesses.unbiased_bases import UnbiasedBases
from support.sparse import coincidences, drawn_matrices, isotropic_matrix, unbiased_bases
from support.states import isotropic_of_fidelity, projector, random_povm, random_state

NAME = "unbiased-bases"


def exact(tables, experiment="tomography", **options):
    return mdiq.SparseCounts(
        {k: np.round(1e12 * table) for k, table in enumerate(tables)}, experiment, **options
    )


def bell_ket(dimension):
    return np.eye(dimension).ravel() / dimension**0.5


def of_schmidt_rank(rank, dimension):
    """A state on the first levels, for which two bases are tight."""
    return projector(np.diag(np.arange(dimension) < rank).ravel() / rank**0.5)


@pytest.mark.parametrize(
    ("dimension", "bases", "events", "truth", "bound", "formation", "distillable"),
    [
        (31, 2, 1e4, 0.9, 0.794, 3.87, 3.01),
        (31, 3, 1e4, 0.9, 0.850, 4.17, None),
        (97, 2, 1e5, 0.8, 0.600, 3.91, 2.52),
        (1021, 2, 1e6, 0.828, 0.655, 6.54, 5.22),
    ],
)
def test_the_prototypes_figures(dimension, bases, events, truth, bound, formation, distillable):
    counts = mdiq.SparseCounts(drawn_matrices([isotropic_matrix(dimension, truth)] * bases, events))
    found = mdiq.evaluate(NAME, counts)
    assert found.lower_bound == pytest.approx(bound, abs=0.01)
    assert (
        found.schmidt_number
        == np.ceil(dimension * found.lower_bound)
        >= {31: 25, 97: 58, 1021: 660}[dimension]
    )
    assert found.implied["negativity"] == pytest.approx((dimension * found.lower_bound - 1) / 2)
    assert found.implied["generalized-robustness"] == pytest.approx(dimension * found.lower_bound - 1)
    assert found.implied["entanglement-of-formation"] == pytest.approx(formation, abs=0.06)
    if distillable:
        hashing = np.log2(dimension) - 2 * entropy(isotropic_matrix(dimension, truth)[0], base=2)
        found = mdiq.evaluate(f"{NAME}:distillable=true", counts)
        assert distillable - 0.1 < found.lower_bound < hashing
        assert found.unit == "bits"


@given(st.sampled_from([3, 5]), st.integers(2, 6), st.integers(0, 10**6))
def test_no_state_scores_above_its_fidelity_and_all_bases_give_it(dimension, number, seed):
    rho = 0.6 * projector(bell_ket(dimension)) + 0.4 * random_state(dimension**2, seed, rank=1)
    bases = unbiased_bases(dimension, min(number, dimension + 1))
    found = mdiq.evaluate(NAME, exact([coincidences(rho, basis) for basis in bases]))
    fidelity = (bell_ket(dimension) @ rho @ bell_ket(dimension)).real
    assert found.lower_bound <= fidelity
    if len(bases) == dimension + 1:
        assert found.lower_bound == pytest.approx(fidelity, abs=1e-5)


@given(st.integers(2, 4), st.integers(0, 10**6))
def test_the_distillable_bound_stays_below_the_coherent_information(number, seed):
    rho = 0.95 * projector(bell_ket(3)) + 0.05 * random_state(9, seed, rank=2)
    tables = [coincidences(rho, basis) for basis in unbiased_bases(3, number)]
    of_b = np.linalg.eigvalsh(rho.reshape(3, 3, 3, 3).trace(axis1=0, axis2=2))
    coherent = entropy(of_b, base=2) - entropy(np.abs(np.linalg.eigvalsh(rho)), base=2)
    assert 0.5 < mdiq.evaluate(f"{NAME}:distillable=true", exact(tables)).lower_bound <= coherent


@pytest.mark.parametrize("measure", ["negativity", "generalized-robustness"])
def test_it_stays_below_the_dense_engine(measure):
    rho = 0.9 * isotropic_of_fidelity(3, 0.9) + 0.1 * random_state(9, 0)
    bases = unbiased_bases(3, 2)
    tables = [coincidences(rho, basis) for basis in bases]
    analysers = [
        mdiq.Measurements(
            {str(k): {str(a): ket for a, ket in enumerate(side(basis))} for k, basis in enumerate(bases)}
        )
        for side in (np.asarray, np.conj)
    ]
    table = np.full((3, 3, 2, 2), np.nan)
    table[..., 0, 0], table[..., 1, 1] = tables
    dense = mdiq.quantify(mdiq.Scenario(*analysers), table, measure).lower_bound
    assert 0.9 * dense < mdiq.evaluate(NAME, exact(tables)).implied[measure] <= dense + 1e-6


@pytest.mark.parametrize("rank", [1, 3, 6])
@pytest.mark.parametrize("name", [NAME, f"{NAME}:fourier=++"])
def test_a_state_of_lower_rank_reaches_its_rank_and_no_more(name, rank):
    tables = [coincidences(of_schmidt_rank(rank, 7), basis) for basis in unbiased_bases(7, 2)]
    found = mdiq.evaluate(name, exact(tables))
    assert found.estimate == pytest.approx(rank / 7)
    assert found.schmidt_number == rank


def joint_outcome(rho, first, second, basis):
    """The chance that both devices click, each on an input and its half of the state, for each pair of inputs."""
    d = len(basis)
    return np.einsum(
        "ai,aj,bk,bl,imjn,kplq,nqmp->ab",
        basis.conj(), basis, basis, basis.conj(),
        first.reshape(d, d, d, d), second.reshape(d, d, d, d), rho.reshape(d, d, d, d),
        optimize=True,
    ).real  # fmt: skip


def test_mdi_with_bell_measurements_gives_the_states_fidelity():
    bell = projector(bell_ket(3))
    tables = [
        joint_outcome(isotropic_of_fidelity(3, 0.8), bell, bell, basis) for basis in unbiased_bases(3, 4)
    ]
    found = mdiq.evaluate(NAME, exact(tables, "mdi"))
    assert found.lower_bound == pytest.approx(0.8, abs=1e-4)
    assert (found.schmidt_number, found.filtered, found.bounds) == (
        3,
        True,
        "the state after local filtering",
    )
    assert "all cells count the same joint outcome" in repr(found).splitlines()[0]
    assert "not measurement-device-independent" not in repr(found)


@given(st.integers(1, 2), st.integers(0, 10**6))
def test_no_devices_raise_the_schmidt_number(rank, seed):
    devices = [0.99 * projector(bell_ket(3)) + 0.01 * random_povm(9, 2, seed + party)[0] for party in (0, 1)]
    tables = [joint_outcome(of_schmidt_rank(rank, 3), *devices, basis) for basis in unbiased_bases(3, 2)]
    assert mdiq.evaluate(NAME, exact(tables, "mdi")).schmidt_number <= rank


def test_inputs_that_are_off_fake_entanglement_unless_that_is_stated():
    # The devices click on |0, 0>, and the second basis's inputs lean towards |0> or away from it.
    angle = 0.05
    leaning = np.cos(np.pi / 4 + np.array([-angle, angle])) ** 2
    counts = exact([np.diag([1.0, 0]), np.outer(leaning, leaning)], "mdi")
    with pytest.warns(mdiq.MdiqWarning, match="Do not quote"):
        assert mdiq.evaluate(NAME, counts).lower_bound > 0.5
    assert mdiq.evaluate(NAME, counts, preparation_error=np.sin(angle)).lower_bound < 0.5


def test_outcomes_are_not_matched_after_seeing_them():
    matrices = drawn_matrices([np.full((97, 97), 97.0**-2)] * 2, 300)
    matched = sum(m[linear_sum_assignment(m, maximize=True)].sum() / m.sum() for m in matrices.values())
    assert matched > 0.5
    for name in (NAME, f"{NAME}:fourier=++", f"{NAME}:distillable=true"):
        assert mdiq.evaluate(name, mdiq.SparseCounts(matrices)).lower_bound == 0


def test_an_arbitrary_permutation_is_not_taken():
    shuffled = np.eye(7)[[0, 2, 1, 4, 3, 6, 5]] / 7
    assert mdiq.evaluate(f"{NAME}:fourier=++", exact([np.eye(7) / 7, shuffled])).estimate == pytest.approx(
        3 / 7
    )


@pytest.mark.parametrize("shift", [0, 3])
def test_opposite_angular_momenta_in_the_same_bases(shift):
    ket = np.roll(np.eye(7)[::-1], shift, axis=1) * np.exp(2j * np.pi * shift * np.arange(7) / 7)
    rho = projector(ket.ravel() / 7**0.5)
    counts = exact([coincidences(rho, basis, basis) for basis in unbiased_bases(7, 2)])
    assert mdiq.evaluate(f"{NAME}:fourier=-+", counts).lower_bound == pytest.approx(1, abs=1e-6)
    assert mdiq.evaluate(NAME, counts).lower_bound < 1 / 7


def test_diagonals_alone_are_refused():
    for partial in (np.full(5, 100), np.where(np.eye(5), 100, np.nan)):
        with pytest.raises(mdiq.InputError, match=r"Diagonals alone|Every cell must be measured"):
            mdiq.SparseCounts({"standard": partial, "fourier": partial})


def test_cells_that_are_zero_throughout_are_pointed_out():
    assert "off the diagonal is 0" in repr(mdiq.evaluate(NAME, exact([np.eye(3)] * 2)))
    assert "off the diagonal" not in repr(mdiq.evaluate(NAME, exact([np.eye(3) + 0.01] * 2)))


@pytest.mark.parametrize("name", [NAME, f"{NAME}:distillable=true"])
def test_unequal_efficiencies_fake_more_than_the_margin_unless_they_are_covered(name):
    tables = [isotropic_matrix(7, 0.9)] * 2
    efficiency = np.where(np.eye(7), 1.1, 0.9)
    skewed = drawn_matrices([table * efficiency for table in tables], 1e6)
    truth = mdiq.evaluate(name, exact(tables)).estimate
    assert mdiq.evaluate(name, mdiq.SparseCounts(skewed)).lower_bound > truth
    assert (
        0.94 * truth < mdiq.evaluate(name, mdiq.SparseCounts(skewed), exposure_error=0.1).lower_bound < truth
    )
    assert (
        0.98 * truth < mdiq.evaluate(name, mdiq.SparseCounts(skewed, exposure=efficiency)).lower_bound < truth
    )


@pytest.mark.parametrize(("dimension", "number"), [(2, 3), (5, 6), (6, 3), (9, 4)])
def test_the_listed_bases_are_unbiased(dimension, number):
    names = mdiq.settings(NAME, dimension=dimension, number=number)
    bases = [UnbiasedBases().kets(dimension, name)[0] for name in names]
    assert len(bases) == number
    for first, second in combinations(bases, 2):
        assert np.allclose(np.abs(first @ second.conj().T) ** 2, 1 / dimension)
    with pytest.raises(mdiq.InputError, match=f"at most {number} bases"):
        mdiq.settings(NAME, dimension=dimension, number=number + 1)


@pytest.mark.parametrize(
    ("name", "bases", "cause"),
    [
        (NAME, 1, "from 2 to 4 unbiased bases"),
        (NAME, 5, "from 2 to 4 unbiased bases"),
        (f"{NAME}:fourier=++", 3, "for two bases"),
        (f"{NAME}:fourier=true", 2, "a sign for each"),
        (f"{NAME}:distillable=yes", 2, "true or false"),
    ],
)
def test_what_cannot_serve_is_refused(name, bases, cause):
    with pytest.raises(mdiq.MdiqError, match=cause):
        mdiq.evaluate(name, exact([np.ones((3, 3))] * bases))


def test_one_matrix_under_two_names_is_refused():
    (matrix,) = drawn_matrices([isotropic_matrix(7, 0.9)], 1000).values()
    with pytest.raises(mdiq.InputError, match="so one is a copy"):
        mdiq.evaluate(NAME, mdiq.SparseCounts({"standard": matrix, "fourier": matrix}))
