from itertools import combinations

import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st

import mdiq
from support import sparse
from support.sparse import exact_counts, graph_circuit, line, stim_counts
from support.states import projector, random_state

LINE = "graph:edges=line"


@st.composite
def graphs(draw, most):
    qubits = draw(st.integers(2, most))
    return qubits, draw(
        st.lists(st.sampled_from(list(combinations(range(qubits), 2))), min_size=1, unique=True)
    )


def named(edges):
    return "graph:edges=" + ";".join(f"{first}-{second}" for first, second in edges)


def graph_ket(qubits, edges):
    return graph_circuit(qubits, edges).to_tableau().to_state_vector(endian="big").astype(complex)


def evaluate(name, settings, **options):
    return mdiq.evaluate(name, mdiq.SparseCounts(settings), **options)


@given(graphs(12), st.sampled_from(["colouring", "stabilizers"]))
def test_stims_ideal_state_passes_every_shot(graph, method):
    qubits, edges = graph
    number = 20 if method == "stabilizers" else None
    settings = mdiq.settings(named(edges), qubits=qubits, method=method, number=number, seed=0)
    found = evaluate(named(edges), stim_counts(graph_circuit(qubits, edges), settings, 4))
    assert found.estimate == pytest.approx(1, abs=2e-3)


@given(graphs(4), st.integers(0, 10**6))
def test_all_stabilizers_give_the_fidelity_and_a_colouring_no_more(graph, seed):
    qubits, edges = graph
    ket = graph_ket(qubits, edges)
    ket /= np.linalg.norm(ket)
    rho = 0.7 * projector(ket) + 0.3 * random_state(2**qubits, seed, rank=1)
    fidelity = np.vdot(ket, rho @ ket).real
    found = {
        method: evaluate(
            named(edges), exact_counts(rho, mdiq.settings(named(edges), qubits=qubits, method=method))
        ).estimate
        for method in ("colouring", "stabilizers")
    }
    assert found["stabilizers"] == pytest.approx(fidelity, abs=1e-6)
    assert found["colouring"] <= fidelity + 1e-6


def test_a_line_of_120_qubits_with_20000_shots():
    circuit = sparse.noisy_line(120, 0.562)
    settings = mdiq.settings(LINE, qubits=120, method="stabilizers", number=1000, seed=0)
    found = evaluate(LINE, stim_counts(circuit, settings, 20))
    assert found.estimate == pytest.approx(0.562, abs=0.02)
    assert 0.547 - 0.01 < 0.562 - (found.estimate - found.lower_bound) < 0.55
    assert "shows genuine multipartite entanglement of 120 qubits, from sampled stabilizers" in repr(found)

    coloured = evaluate(LINE, stim_counts(circuit, mdiq.settings(LINE, qubits=120), 10_000))
    # Two of a qubit's three errors flip a generator of each colour.
    passing = (1 - 2 / 3 * (1 - 0.562 ** (1 / 120))) ** 120
    assert coloured.estimate == pytest.approx(2 * passing - 1, abs=0.02)
    assert "does not show genuine multipartite entanglement of 120 qubits, from a colouring" in repr(coloured)


def test_it_stays_below_the_dense_engine():
    rho = 0.85 * projector(graph_ket(3, line(3))) + 0.15 * random_state(8, 1)
    settings = mdiq.settings(LINE, qubits=3)
    scenario = mdiq.Scenario(*[mdiq.Measurements("pauli")] * 3)
    table = np.full((2, 2, 2, 3, 3, 3), np.nan)
    for setting in settings:
        table[..., *map(scenario.labels[0].index, setting)] = sparse.born(rho, setting).reshape(2, 2, 2)
    dense = mdiq.quantify(scenario, table, "genuine-negativity").lower_bound
    assert 0.2 < evaluate(LINE, exact_counts(rho, settings)).implied["genuine-negativity"] <= dense + 1e-6


@pytest.mark.parametrize("method", ["colouring", "stabilizers"])
def test_a_line_whose_end_is_cut_off_reaches_one_half_and_no_more(method):
    # The end qubit in |0> leaves its neighbour's generator at +1, and its own a fair coin.
    circuit = graph_circuit(12, line(11)) + stim.Circuit("H 11")
    settings = mdiq.settings(LINE, qubits=12, method=method, seed=0)
    found = evaluate(LINE, stim_counts(circuit, settings, 20_000 // len(settings)))
    assert found.estimate == pytest.approx(0.5, abs=0.06)
    assert found.lower_bound < 0.5


def test_ten_strings_give_no_bound_however_many_shots_they_have():
    settings = mdiq.settings(LINE, qubits=12, method="stabilizers", number=16, seed=0)[:10]
    found = evaluate(LINE, stim_counts(graph_circuit(12, line(12)), settings, 1000))
    assert found.lower_bound == 0
    assert "A draw needs 16 stabilizers" in repr(found)


def test_the_generators_are_not_taken_for_a_draw():
    generators = [("I" * 20 + "ZXZ" + "I" * 20)[21 - vertex : 41 - vertex] for vertex in range(20)]
    found = evaluate(LINE, stim_counts(graph_circuit(20, line(19)) + stim.Circuit("H 19"), generators, 1000))
    assert "from a colouring" in repr(found)
    assert found.lower_bound < 0.5


def test_a_draw_that_avoids_one_generator_is_refused():
    settings = mdiq.settings(LINE, qubits=12, method="stabilizers", seed=0)
    chosen = {setting: {"0" * 12: 1} for setting in settings if setting[-1] in "IZ"}
    with pytest.raises(mdiq.InputError, match="do not look like a uniform draw"):
        evaluate(LINE, chosen)


def test_z_may_stand_for_the_identity():
    settings = mdiq.settings(LINE, qubits=12, method="stabilizers", number=30, seed=0)
    counts = stim_counts(sparse.noisy_line(12, 0.9), settings, 20)
    in_z = {setting.replace("I", "Z"): shots for setting, shots in counts.items()}
    assert evaluate(LINE, in_z).lower_bound == pytest.approx(evaluate(LINE, counts).lower_bound)
    with pytest.raises(mdiq.InputError, match="the same stabilizer"):
        evaluate(LINE, in_z | counts)


def test_a_graph_in_two_parts_shows_no_entanglement_across_every_cut():
    edges = [(0, 1), (2, 3)]
    found = evaluate(
        named(edges), stim_counts(graph_circuit(4, edges), mdiq.settings(named(edges), qubits=4), 1000)
    )
    assert found.lower_bound > 0.98
    assert not any(found.implied.values())
    assert "does not show genuine" in repr(found)


@pytest.mark.parametrize(("qubits", "colours"), [(6, 2), (7, 3)])
def test_a_ring_takes_two_or_three_colours(qubits, colours):
    settings = mdiq.settings("graph:edges=ring", qubits=qubits)
    circuit = graph_circuit(qubits, [*line(qubits), (0, qubits - 1)])
    assert len(settings) == colours
    assert evaluate("graph:edges=ring", stim_counts(circuit, settings, 10)).estimate == 1


def test_a_file_of_edges_is_written_into_the_certificate(tmp_path):
    path = tmp_path / "star.txt"
    path.write_text("# A star\n0 1\n0,2\n\n3-0\n1 0\n")
    counts = mdiq.SparseCounts(stim_counts(graph_circuit(4, [(0, 1), (0, 2), (0, 3)]), ["XZZZ", "ZXXX"], 100))
    mdiq.evaluate(f"graph:edges={path}", counts).save(tmp_path / "saved.json")
    path.unlink()
    assert mdiq.verify(tmp_path / "saved.json", counts).certificate.estimate == 1


@pytest.mark.parametrize(
    ("name", "settings", "cause"),
    [
        ("graph", ["XZX", "ZXZ"], "needs its edges"),
        ("graph:edges=absent.txt", ["XZX", "ZXZ"], "'absent.txt' is none of these"),
        ("graph:edges=1-2;2-3", ["XZX", "ZXZ"], "two of the qubits 0 to 2"),
        ("graph:edges=0-1;1-1", ["XZX", "ZXZ"], "the edge 1-1"),
        (LINE, ["XZX"], "no setting has X on qubit 1"),
        (LINE, ["XZX", "XXZ"], "XXZ is no stabilizer of this graph"),
        (LINE, ["Z", 0.5], "no setting has X on qubit 0"),
    ],
)
def test_what_cannot_serve_is_refused(name, settings, cause):
    with pytest.raises(mdiq.InputError, match=cause):
        evaluate(name, {setting: {"000": 5} for setting in settings})


def test_bits_that_were_never_written_contradict_their_bound():
    with pytest.warns(mdiq.MdiqWarning, match="Do not quote this bound"):
        found = evaluate(LINE, {setting: {"0" * 20: 1000} for setting in mdiq.settings(LINE, qubits=20)})
    assert "THE COUNTS THEMSELVES CONTRADICT" in repr(found).splitlines()[0]
    assert "shows genuine" not in repr(found)
