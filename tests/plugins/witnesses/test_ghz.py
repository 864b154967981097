import json
from functools import reduce
from itertools import product

import hypothesis
import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st

import mdiq
from support import sparse
from support.sparse import NoisyGHZ, exact_counts, ghz_circuit, stim_counts
from support.states import projector, random_state, with_white_noise

few = hypothesis.settings(max_examples=8)
PLUS = np.array([1, 1]) / 2**0.5


def ghz_ket(qubits, phase=0.0):
    ket = np.zeros(2**qubits, dtype=complex)
    ket[[0, -1]] = np.array([1, np.exp(1j * phase)]) / 2**0.5
    return ket


def best_fidelity(rho):
    return (rho[0, 0] + rho[-1, -1]).real / 2 + abs(rho[0, -1])


def evaluate(settings, **options):
    return mdiq.evaluate("ghz", mdiq.SparseCounts(settings), **options)


def method_of(certificate):
    return repr(certificate).split(", from ")[1].split(" with trusted")[0]


def even_angles(number):
    return ["Z", *(np.pi * np.arange(number) / number).tolist()]


@pytest.mark.parametrize(
    ("name", "least", "estimate"), [("quantinuum-20.json", 0.82, 0.860), ("ibm-12.json", 0.54, 0.559)]
)
def test_measured_states_have_their_published_fidelities(measured_ghz, name, least, estimate):
    found = evaluate(json.loads((measured_ghz / name).read_text()))
    assert least <= found.lower_bound < estimate
    assert found.estimate == pytest.approx(estimate, abs=0.002)
    assert "which shows genuine multipartite entanglement" in repr(found)


@pytest.mark.parametrize(
    ("method", "words", "prototype"),
    [
        ("two-settings", "two settings", 0.488),
        ("parity", "parity oscillations", 0.541),
        ("stabilizers", "sampled stabilizers", 0.538),
    ],
)
def test_120_qubits_with_20000_shots(method, words, prototype):
    state = NoisyGHZ(120, 0.56, population=0.89, phase=1.0 if method == "parity" else 0.0)
    found = evaluate(state.counts(mdiq.settings("ghz", qubits=120, method=method, seed=0), 20_000))
    truth = 0.56 - 0.11 / 2 if method == "two-settings" else 0.56
    assert method_of(found) == words
    assert found.estimate == pytest.approx(truth, abs=0.025)
    # One table's estimate is noisy, so this compares the margins.
    assert prototype - 0.01 < truth - (found.estimate - found.lower_bound) < truth - 0.01
    assert found.implied["genuine-negativity"] == pytest.approx(max(found.lower_bound - 0.5, 0))


@few
@given(st.integers(2, 5), st.sampled_from(["parity", "stabilizers", "two-settings"]), st.integers(0, 10**6))
def test_no_state_scores_above_its_fidelity(qubits, method, seed):
    rng = np.random.default_rng(seed)
    rho = 0.7 * projector(ghz_ket(qubits, rng.uniform(0, 7))) + 0.3 * random_state(2**qubits, seed, rank=1)
    found = evaluate(
        exact_counts(rho, mdiq.settings("ghz", qubits=qubits, method=method, seed=0)), confidence=0.9999
    )
    assert found.lower_bound <= best_fidelity(rho)
    if method == "parity":
        assert found.lower_bound == pytest.approx(best_fidelity(rho), abs=1e-4)


@few
@given(st.integers(2, 5), st.lists(st.floats(-6, 6), min_size=1, max_size=9, unique=True), st.integers(0, 99))
def test_any_angles_are_sound(qubits, angles, seed):
    rho = (projector(ghz_ket(qubits, seed)) + random_state(2**qubits, seed, rank=1)) / 2
    found = evaluate(exact_counts(rho, ["Z", *angles]), confidence=0.9999)
    assert found.lower_bound <= best_fidelity(rho)


@pytest.mark.parametrize("method", ["two-settings", "stabilizers"])
def test_it_stays_below_the_dense_engine(method):
    rho = 0.85 * projector(ghz_ket(3)) + 0.15 * random_state(8, 1)
    settings = mdiq.settings("ghz", qubits=3, method=method, seed=0)
    scenario = mdiq.Scenario(*[mdiq.Measurements("pauli")] * 3)
    table = np.full((2, 2, 2, 3, 3, 3), np.nan)
    for setting in settings:
        letters = zip(scenario.labels, setting * (3 // len(setting)), strict=True)
        table[..., *(labels.index(letter) for labels, letter in letters)] = sparse.born(rho, setting).reshape(
            2, 2, 2
        )
    dense = mdiq.quantify(scenario, table, "genuine-negativity").lower_bound
    assert 0.2 < evaluate(exact_counts(rho, settings)).implied["genuine-negativity"] <= dense + 1e-6


@pytest.mark.parametrize("sizes", [(1,) * 12, (6, 6)], ids=["plus states", "two halves"])
def test_the_mean_of_population_and_parity_is_no_bound(sizes):
    counts = stim_counts(ghz_circuit(*sizes), ["Z", "X"], 20_000)
    population = np.mean([len(set(bits)) == 1 for bits in counts["Z"]])
    parity = np.mean([(-1) ** bits.count("1") for bits in counts["X"]])
    assert (population + parity) / 2 > 0.5
    found = evaluate(counts)
    assert found.lower_bound <= 0.5
    assert "does not show genuine multipartite entanglement" in repr(found)
    assert not any(found.implied.values())


def test_too_few_angles_alias_and_fall_back_on_two_settings():
    # With the angles k pi/2, the harmonic 2 of four qubits in a GHZ state beside two in |+> passes for the harmonic 6.
    rho = projector(reduce(np.kron, [ghz_ket(4), PLUS, PLUS]))
    settings = even_angles(2)
    signs = np.array([(-1) ** index.bit_count() for index in range(64)])
    amplitude = np.mean([np.cos(6 * angle) * sparse.born(rho, angle) @ signs for angle in settings[1:]]) * 2
    assert (sparse.born(rho, "Z")[[0, -1]].sum() + amplitude) / 2 > 0.6
    found = evaluate(exact_counts(rho, settings))
    assert method_of(found) == "two settings"
    assert "lower harmonics could pass for the coherence" in repr(found)
    assert found.lower_bound <= best_fidelity(rho)


@pytest.mark.parametrize(
    ("angles", "words", "fidelity"),
    [
        (even_angles(5), "parity oscillations", 1),
        (["Z", *(2 * np.pi * np.arange(10) / 10).tolist()], "parity oscillations", 1),
        (np.round(even_angles(5)[1:], 3).tolist() + ["Z"], "parity oscillations", 1),  # noqa: RUF005
        (even_angles(4), "parity oscillations", (1 + np.cos(1)) / 2),
        (even_angles(3), "two settings", (1 + abs(np.cos(4 * np.pi / 3 - 1))) / 2),
        (["Z", *np.linspace(0, 0.25, 9).tolist()], "two settings", 1),
    ],
    ids=["n + 1", "a whole turn", "rounded", "n", "n - 1", "one narrow range"],
)
def test_the_angles_alone_choose_the_method(angles, words, fidelity):
    found = evaluate(exact_counts(projector(ghz_ket(4, 1.0)), angles))
    assert method_of(found) == words
    assert found.lower_bound == pytest.approx(fidelity, abs=2e-3)
    assert method_of(evaluate(exact_counts(np.eye(16) / 16, angles))) == words


@pytest.mark.parametrize("method", ["two-settings", "stabilizers"])
def test_the_opposite_sign_is_found(method):
    rho = with_white_noise(projector(ghz_ket(4, np.pi)), 0.999)
    found = evaluate(exact_counts(rho, mdiq.settings("ghz", qubits=4, method=method)))
    assert found.lower_bound == pytest.approx(0.999, abs=1e-3)


def test_single_shots_at_many_angles_still_give_a_bound():
    rng = np.random.default_rng(0)
    state = NoisyGHZ(8, 0.9, phase=2.0)
    counts = {angle: sparse.with_parity(8, state.parity(angle), 1, rng) for angle in even_angles(2000)[1:]}
    assert 0.83 < evaluate(counts | {"Z": {"0" * 8: 500, "1" * 8: 500}}).lower_bound < 0.9


def test_the_string_is_the_unit_of_the_bet():
    # Two halves give +1 on the strings with an even number of Y in each, and otherwise a fair coin.
    rng = np.random.default_rng(0)
    naive = fooled = 0
    for seed in range(40):
        strings = mdiq.settings("ghz", qubits=20, method="stabilizers", number=16, seed=seed)[1:]
        values = [(-1) ** (string.count("Y") // 2) * (string[:10].count("Y") % 2 == 0) for string in strings]
        counts = {
            string: sparse.with_parity(20, value, 200, rng)
            for string, value in zip(strings, values, strict=True)
        }
        counts["Z"] = {first * 10 + second * 10: 1000 for first in "01" for second in "01"}
        found = evaluate(counts)
        naive += found.estimate - 2.33 * 0.009 > 0.5
        fooled += found.lower_bound > 0.5
    assert naive >= 8
    assert fooled <= 1


@pytest.mark.parametrize("number", [10, 200])
def test_strings_that_were_not_drawn_count_as_one_setting(number):
    halves = [
        mdiq.settings("ghz", qubits=10, method="stabilizers", number=200, seed=seed)[1:] for seed in (0, 1)
    ]
    strings = [first + second for first, second in zip(*halves, strict=True)][:number]
    found = evaluate(stim_counts(ghz_circuit(10, 10), ["Z", *strings], 200, in_z=20_000))
    assert method_of(found) == "two settings"
    assert found.estimate == pytest.approx(0.5, abs=0.01)
    assert found.lower_bound < 0.5


def test_a_setting_that_was_added_to_a_draw_is_left_out():
    settings = mdiq.settings("ghz", qubits=20, method="stabilizers", number=20, seed=0)
    counts = stim_counts(ghz_circuit(10, 10), [*settings, "X"], 50)
    with_x = evaluate(counts)
    del counts["X"]
    assert with_x.lower_bound == evaluate(counts).lower_bound
    assert "does not use 1 of the 22 settings" in repr(with_x)


def test_signs_agree_with_stim():
    simulator = stim.TableauSimulator()
    simulator.do(ghz_circuit(9))
    settings = mdiq.settings("ghz", qubits=9, method="stabilizers", number=40, seed=1)
    assert {simulator.peek_observable_expectation(stim.PauliString(s)) for s in settings[1:]} == {1, -1}
    assert evaluate(stim_counts(ghz_circuit(9), settings, 3)).estimate == pytest.approx(1)


def test_asymmetric_readout_fakes_entanglement_unless_its_error_is_stated():
    ket = np.array([np.cos(np.pi / 8), np.sin(np.pi / 8)])
    rho = projector(np.kron(ket, ket))
    flips = np.kron(*[np.array([[1, 0.03], [0, 0.97]])] * 2)
    counts = {
        setting: dict(
            zip(["00", "01", "10", "11"], (1e8 * flips @ sparse.born(rho, setting)).round(), strict=True)
        )
        for setting in "ZX"
    }
    unstated = evaluate(counts)
    assert unstated.lower_bound == pytest.approx(1.025 / 2, abs=1e-3)
    assert "if the readout is twirled or symmetric" in repr(unstated).splitlines()[0]
    assert unstated.erased_by["measurement_error"] < 0.015
    assert evaluate(counts, measurement_error=0.015).lower_bound < 0.5


def test_symmetric_readout_counts_as_noise():
    ket = np.array([np.cos(np.pi / 8), np.sin(np.pi / 8)])
    rho = projector(np.kron(ket, ket))
    flips = np.kron(*[np.array([[0.97, 0.03], [0.03, 0.97]])] * 2)
    counts = {
        setting: dict(
            zip(["00", "01", "10", "11"], (1e8 * flips @ sparse.born(rho, setting)).round(), strict=True)
        )
        for setting in "ZX"
    }
    assert evaluate(counts).lower_bound == pytest.approx(0.94**2 / 2, abs=1e-3)


def test_mitigated_counts_are_refused():
    raw = np.array([480, 15, 25, 480])
    mitigated = np.linalg.solve(np.kron(*[np.array([[0.97, 0.03], [0.03, 0.97]])] * 2), raw)
    with pytest.raises(mdiq.InputError, match="mitigated"):
        evaluate(
            {
                setting: dict(zip(["00", "01", "10", "11"], mitigated.tolist(), strict=True))
                for setting in "ZX"
            }
        )


def test_an_echo_is_excluded_in_words_and_proves_nothing():
    # An echo undoes the preparation, so its bits are all 0 at the angle 0 for any state that it prepared.
    with pytest.warns(mdiq.MdiqWarning, match="Do not quote"):
        found = evaluate({"Z": stim_counts(ghz_circuit(4, 4), ["Z"], 10**4)["Z"], 0.0: {"0" * 8: 10**4}})
    assert found.lower_bound < 0.5
    assert any("echo" in sentence for sentence in found.assumptions)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (["X", "Y"], "needs the setting Z"),
        (["Z"], "on the equator"),
        (["Z", 0, 45, 90], "angles in radians"),
        (["Z", "XXY"], "on the equator"),
    ],
)
def test_settings_that_cannot_serve_are_refused(settings, cause):
    with pytest.raises(mdiq.InputError, match=cause):
        evaluate({setting: {"000": 5} for setting in settings})


def test_a_forgotten_basis_change_is_refused():
    in_z = stim_counts(ghz_circuit(20), ["Z"], 500)["Z"]
    with pytest.raises(mdiq.InputError, match="seems to have been measured in Z"):
        evaluate({"Z": in_z, "X": in_z})


def test_the_first_part_of_a_sorted_draw_is_no_draw():
    strings = sorted(mdiq.settings("ghz", qubits=20, method="stabilizers", number=120, seed=1)[1:])[:30]
    found = evaluate(stim_counts(ghz_circuit(1, 19), ["Z", *strings], 100, in_z=5000))
    assert method_of(found) == "two settings"
    assert found.lower_bound < 0.5


def test_a_few_stabilizers_do_not_displace_a_parity_scan():
    strings = mdiq.settings("ghz", qubits=12, method="stabilizers", number=16, seed=0)
    found = evaluate(NoisyGHZ(12, 0.9).counts([*strings, *even_angles(13)[1:]], 10_000))
    assert method_of(found) == "parity oscillations"


def test_very_unequal_shots_cost_nothing():
    counts = NoisyGHZ(6, 0.95).counts(["Z", "X"], 2000)
    more = counts | {"Z": {"0" * 6: 10**6, "1" * 6: 10**6}}
    assert evaluate(more).lower_bound > evaluate(counts).lower_bound - 0.005 > 0.9


def test_rounding_does_not_pick_the_phase(monkeypatch):
    tables = [NoisyGHZ(2, 0.9).counts(even_angles(3), 180, seed) for seed in range(12)]
    before = [evaluate(table).lower_bound for table in tables]
    exact = np.linalg.lstsq
    noise = np.random.default_rng(0).normal
    monkeypatch.setattr(
        np.linalg,
        "lstsq",
        lambda *system, rcond: [(x := exact(*system, rcond)[0]) + 2e-16 * noise(size=x.shape)],
    )
    assert [evaluate(table).lower_bound for table in tables] == pytest.approx(before, rel=1e-6)


def test_a_register_that_was_never_written_is_refused():
    counts = stim_counts(ghz_circuit(4), ["Z", "X"], 100)
    in_two = {setting: [f"{bits[:3]} {bits[3:]}" for bits in shots] for setting, shots in counts.items()}
    assert evaluate(in_two).lower_bound == evaluate(counts).lower_bound
    with pytest.raises(mdiq.InputError, match="register 2 from the left is 0 in every shot"):
        evaluate({setting: [f"{bits} 0000" for bits in shots] for setting, shots in counts.items()})


def test_whole_tomography_is_not_taken_for_a_mistake():
    settings = ["".join(letters) for letters in product("IXYZ", repeat=3)]
    assert evaluate(stim_counts(ghz_circuit(3), settings, 1000)).estimate == pytest.approx(1)
    four = stim_counts(ghz_circuit(4), ["Z", "X", "XZZZ"], 10_000)
    assert evaluate(four).lower_bound > 0.99
