"""Tables of trusted analysers and black boxes. Each must give the Born probabilities of its own scenario."""

from itertools import product

import numpy as np
import pytest

import mdiq
from mdiq import InputError, Measurements, Scenario, Untrusted
from mdiq._counts.counts import event_log
from support.parties import PAULI, X, Y, Z, born, noisy_pure_state, projectors, random_bases

RHO = noisy_pure_state(np.random.default_rng(1), 4)
TABLE = np.round(1e6 * born(RHO, *[projectors(X, Y, Z)] * 2))
KETS = {"H": (1, 0), "V": (0, 1), "D": (1, 1), "A": (1, -1), "R": (1, 1j), "L": (1, -1j)}
BELL = "x,y,a,b,count\n" + "".join(
    f"{x},{y},{a},{b},{1 + a + 2 * b + 4 * x + 8 * y}\n" for x, y, a, b in product((0, 1), repeat=4)
)


def pauli_table(outcomes=("01",) * 3, header="x,y,a,b,count", settings="XYZ", between=","):
    cells = reversed(list(np.ndindex(TABLE.shape)))
    return "\n".join(
        [header]
        + [
            f"{settings[x]}{between}{settings[y]},{outcomes[x][a]},{outcomes[y][b]},{TABLE[a, b, x, y]:.0f}"
            for a, b, x, y in cells
        ]
    )


def rate(first, second):
    ket = np.kron(first, second) / np.linalg.norm(first) / np.linalg.norm(second)
    return round(1e6 * (ket.conj() @ RHO @ ket).real)


def follows_born(counts):
    expected = 1e6 * born(RHO, *(device.effects for device in counts.scenario.measurements))
    return np.abs(counts.n - expected).max() <= 0.5


@pytest.mark.parametrize(
    "form",
    [
        {},
        {"outcomes": ["+-"] * 3},
        {"outcomes": [("1", "-1")] * 3},
        {"outcomes": [("+1", "-1")] * 3},
        {"outcomes": ["12"] * 3},
        {"outcomes": ["HV"] * 3},
        {"outcomes": ["DA", "RL", "HV"], "settings": ["D/A", "R/L", "H/V"]},
        {"header": "Basis A,Basis B,a,b,count", "settings": "xyz"},
        {"header": "setting,a,b,count", "between": ""},
    ],
    ids=str,
)
def test_pauli_bases(read, noticed, form):
    counts = read(pauli_table(**form), experiment="tomography")
    assert counts.scenario == Scenario(PAULI)
    assert np.array_equal(counts.n, TABLE)
    assert not noticed(counts, "taken as zero")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (pauli_table(), {}),
        (pauli_table(), {"inputs": "pauli"}),
        (pauli_table(header="setting,a,b,count", between=""), {}),
        (BELL, {}),
    ],
    ids=["bases", "with inputs", "joined", "numbers"],
)
def test_trust_is_never_guessed(read, text, options):
    with pytest.raises(InputError, match=r"--experiment.*tomography.*process.*steering.*bell"):
        read(text, **options)


def test_projectors_in_rows_and_in_a_matrix(read, noticed):
    rows = "x,y,count\n" + "".join(f"{x},{y},{rate(KETS[x], KETS[y])}\n" for x in KETS for y in KETS)
    matrix = ",H,V,D,A,R,L\n" + "".join(
        f"{x},{','.join(str(rate(KETS[x], ket)) for ket in KETS.values())}\n" for x in KETS
    )
    for text, inputs in product((rows, matrix), (None, "pauli")):
        counts = read(text, experiment="tomography", inputs=inputs)
        assert counts.n.shape == (1, 1, 6, 6)
        assert follows_born(counts)
    assert noticed(read(rows), "--experiment")
    assert not noticed(read(rows, experiment="mdi"), "--experiment")


@pytest.mark.parametrize(("rotator", "turns"), [("polariser", 1), ("half-wave-plate", 2)])
def test_angles(read, rotator, turns):
    def ket(angle, port=0):
        return np.cos(np.radians(turns * angle + 90 * port)), np.sin(np.radians(turns * angle + 90 * port))

    firsts, seconds = (45, 0, -30), (22.5, 112.5)
    both = "angle A (deg),angle B (deg),a,b,count\n" + "".join(
        f"{x},{y}°,{a},{b},{rate(ket(x, a), ket(y, b))}\n"
        for x, y, a, b in product(firsts, seconds, *[(0, 1)] * 2)
    )
    matrix = "x\\y,22.5,112.5\n" + "".join(
        f"{x},{rate(ket(x), ket(22.5))},{rate(ket(x), ket(112.5))}\n" for x in firsts
    )
    for text, ports in ((both, 2), (matrix, 1)):
        counts = read(text, experiment="tomography", inputs=rotator)
        assert counts.n.shape == (ports, ports, 3, 2)
        assert follows_born(counts)
    with pytest.raises(InputError, match="polariser or half-wave-plate"):
        read(both, experiment="tomography")
    with pytest.raises(InputError, match="radians or indices"):
        read("x,y,count\n0,0.785,5\n0.785,0,6\n", experiment="tomography", inputs=rotator)


@pytest.mark.parametrize("header", ["x,y,b,count", "x,y,outcome,count", "input,basis,outcome,count"])
def test_the_outcome_of_a_process_is_the_analysers(read, save, header):
    text = f"{header}\nt,Z,-,1\nt,Z,+,2\nt,X,+,3\nt,X,-,4\nu,Z,+,5\nu,Z,-,6\n"
    inputs = save('[A]\nt = "H"\nu = { ket = [0.6, "0.8i"] }', "inputs.toml")
    counts = read(text, experiment="process", inputs=inputs)
    assert counts.scenario == Scenario({"t": "H", "u": [0.6, 0.8j]}, Measurements("bb84"), channel=True)
    assert np.array_equal(counts.n, [[[[3, 2], [np.nan, 5]], [[4, 1], [np.nan, 6]]]], equal_nan=True)
    assert not any("taken as zero" in notice for notice in counts.notices)


def test_a_black_box_accounts_for_every_trial(read):
    with pytest.raises(InputError, match=r"--complete.*--fair-sampling"):
        read(BELL, experiment="bell")
    with pytest.raises(InputError, match="list 10 of 100 trials"):
        read(BELL, experiment="bell", trials=100)
    assert read(BELL, experiment="bell", fair_sampling=True).fair_sampling
    counts = read(BELL, experiment="bell", trials="complete")
    assert (counts.scenario, counts.fair_sampling) == (Scenario(Untrusted(2, 2)), False)
    assert counts.n[1, 0, 0, 1] == 10


def test_a_log_keeps_its_order_and_its_missing_clicks(read):
    log = "x,y,a,b\n2,Z,u,-1\n1,X,,1\n2,X,d,-1\n1,Z,u,1\n"
    counts = read(log, experiment="steering", trials="complete")
    assert counts.scenario == Scenario(Untrusted(["1", "2"], ["d", "none", "u"]), Measurements("bb84"))
    events = np.transpose(np.unravel_index(event_log(counts), counts.n.shape))
    assert events.tolist() == [[2, 1, 1, 1], [1, 0, 0, 0], [0, 1, 1, 0], [2, 0, 0, 1]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x,y,count\nX,X,5\nZ,Z,6\n", "tell none apart"),
        ("x,y,a,b,count\nX,X,0,0,5\nZ,Z,0,0,6\n", "tell none apart"),
        ("x,y,b,count\nH,H,0,5\nH,H,1,6\n", "one column of outcomes"),
        ("x,y,a,b,count\nX,X,0,0,5\nX,X,1,1,7\nX,X,none,1,6\n", "'none' is not an outcome.*losses"),
        ("x,y,a,b,count\nX,X,0,0,5\nX,X,1,1,7\nX,X,-1,1,6\n", "'-1' is not an outcome"),
    ],
)
def test_outcomes_that_an_analyser_lacks(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text, experiment="tomography")


def test_an_inputs_file_describes_any_mixture(read, save):
    text = """
A = "pauli"
B = { untrusted = { settings = ["p", "q"], outcomes = ["up", "down"] } }
[C.measurements]
Z = { t = { effect = [[0.9, 0], [0, 0]] }, r = "V" }
circular = { ket = [0.6, "0.8i"] }
"""
    path = save(text, "parties.toml")
    analyser = Measurements({"Z": {"t": np.diag([0.9, 0]), "r": [0, 1]}, "circular": [0.6, 0.8j]})
    scenario = Scenario("pauli", Untrusted(["p", "q"], ["up", "down"]), analyser)
    assert mdiq.read_inputs(path) == scenario
    counts = read("x,y,z,a,b,c,count\nH,q,Z,0,down,t,3\nH,q,Z,0,up,r,4\n", inputs=path, fair_sampling=True)
    assert counts.n[0, :, :, 4, 1, 0].tolist() == [[0, 4], [3, 0]]
    with pytest.raises(InputError, match="party B is described as a black box"):
        read(pauli_table(), inputs=Scenario(PAULI, Untrusted(["X", "Y", "Z"], 2)), experiment="tomography")


def test_a_box_may_take_its_labels_from_the_table(read, save):
    path = save('A = "untrusted"\nB = "pauli"', "parties.toml")
    counts = read("x,y,a,b,count\n1,H,0,0,3\n2,D,1,0,4\n", inputs=path, trials="complete")
    assert counts.scenario == Scenario(Untrusted(["1", "2"], 2), "pauli")
    with pytest.raises(InputError, match="party A needs"):
        mdiq.read_inputs(path)


def test_arrays_and_dictionaries(tmp_path):
    np.save(tmp_path / "n.npy", TABLE)
    keyed = {
        (x, y): {f"{b}{a}": TABLE[a, b, i, j] for a, b in np.ndindex(2, 2)}
        for (i, x), (j, y) in product(enumerate("XYZ"), repeat=2)
    }
    assert follows_born(mdiq.read_counts(tmp_path / "n.npy", experiment="tomography", inputs="pauli"))
    assert follows_born(mdiq.read_counts(keyed, experiment="tomography", bit_order="BA"))
    boxes = mdiq.read_counts(tmp_path / "n.npy", experiment="bell", trials="complete")
    assert boxes.scenario == Scenario(Untrusted(3, 2))
    assert np.array_equal(boxes.n, TABLE)


def uneven_analyser():
    first, second = random_bases(np.random.default_rng(2), 2, 3)
    return Measurements({"=q": dict(zip(["z", "10", "2"], first, strict=True)), "p": {"2": 0.7 * second[0]}})


@pytest.mark.parametrize(
    ("parties", "channel", "options"),
    [
        ((PAULI, uneven_analyser()), False, {"exposure": [[1, 2], [3, 4], [5, 6]]}),
        ((Measurements(["H", "R"]),) * 2, False, {}),
        (("tetrahedron", PAULI), True, {}),
        (
            (Untrusted(["b", "a"], {"b": ["+", "-", "none"], "a": ["-", "+"]}), PAULI),
            False,
            {"trials": "complete"},
        ),
        ((Untrusted(2, ["2", "1"]), Untrusted(2, ["1", "0"])), False, {"fair_sampling": True}),
        ((Untrusted(2, 2), "bb84"), False, {"trials": "complete"}),
    ],
    ids=["tomography", "projectors", "process", "steering", "bell", "mixed"],
)
def test_round_trip(tmp_path, noticed, parties, channel, options):
    scenario = Scenario(*parties, channel=channel)
    sizes = [
        list(map(len, own.outcomes)) if own else [1] * n
        for own, n in zip(scenario.measurements, scenario.shape, strict=True)
    ]
    n = np.random.default_rng(3).integers(1, 1000, (*map(max, sizes), *scenario.shape))
    a, b, x, y = np.indices(n.shape)
    counts = mdiq.Counts(scenario, n * (a < np.take(sizes[0], x)) * (b < np.take(sizes[1], y)), **options)
    mdiq.write_counts(counts, tmp_path / "run.csv")
    back = mdiq.read_counts(tmp_path / "run.csv")
    assert (back.scenario, back.fair_sampling) == (scenario, counts.fair_sampling)
    for name in ("n", "trials", "exposure"):
        assert np.array_equal(getattr(back, name), getattr(counts, name))
    assert noticed(back, "says what is trusted")
    assert noticed(back, "fair sampling") == counts.fair_sampling


def test_a_written_table_can_be_trusted_less_but_not_more(tmp_path):
    path = tmp_path / "run.csv"
    mdiq.write_counts(mdiq.Counts(Scenario(PAULI), TABLE, "complete"), path)
    steering = mdiq.read_counts(path, experiment="steering")
    assert steering.scenario == Scenario(Untrusted(["X", "Y", "Z"], 2), PAULI)
    mdiq.write_counts(steering, path)
    with pytest.raises(InputError, match="described as a black box"):
        mdiq.read_counts(path, experiment="tomography")
