"""Tables whose labels are angles: one detector behind each polariser, and analysers of two wave plates."""

from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdiq
from core.reading.tables import text
from mdiq import InputError, Scenario, Untrusted, read_counts
from mdiq._cli.app import run
from mdiq._counts.counts import event_log
from mdiq._reading.meaning.analysers import rotated_projectors

BELL = {"experiment": "bell", "fair_sampling": True, "inputs": "polariser"}
PLATES = {"experiment": "tomography", "inputs": "wave-plates"}
ALICE = (0, 45, 90, 135)
BOB = (22.5, 67.5, 112.5, 157.5)
FAILED_FIT = pytest.mark.filterwarnings("ignore:.*No quantum device explains")


@pytest.fixture(scope="module")
def coincidences():
    folder = Path(__file__).resolve().parents[4] / "shared" / "data" / "coincidences"
    if not folder.is_dir():
        pytest.skip(f"{folder} is missing: measured counts have their own licences, and are not shipped")
    return folder


def phi_plus(x, y):
    """Malus's law for the state HH + VV, with white noise."""
    return round(100 + 4000 * np.cos(np.radians(x - y)) ** 2)


def table(count=phi_plus, alice=ALICE, bob=BOB):
    return text([["angle A", "angle B", "count"], *([x, y, count(x, y)] for x, y in product(alice, bob))])


@pytest.mark.parametrize(("rotator", "turns"), [("polariser", 1), ("half-wave-plate", 2)])
@pytest.mark.parametrize("form", ["long", "matrix"])
def test_angles_at_right_angles_are_the_outcomes_of_one_setting(read, noticed, rotator, turns, form):
    alice = np.array([[-45, 0, 200], [45, 270, 290]]) / turns
    bob = np.array([[-67.5, 67.5], [22.5, 157.5]]) / turns
    rng = np.random.default_rng(0)
    n = rng.integers(100, 999, (2, 2, 3, 2))
    cells = {(alice[a, x], bob[b, y]): n[a, b, x, y] for a, b, x, y in np.ndindex(n.shape)}
    down = rng.permutation(alice.ravel())
    across = rng.permutation(bob.ravel())
    content = table(lambda x, y: cells[x, y], down, across)
    if form == "matrix":
        content = text([["x\\y", *across], *([x, *(cells[x, y] for y in across)] for x in down)])
    counts = read(content, **BELL | {"inputs": rotator})
    boxes = (Untrusted([f"{angle:g}" for angle in own[0]], 2) for own in (alice, bob))
    assert counts.scenario == Scenario(*boxes)
    assert np.array_equal(counts.n, n)
    assert noticed(counts, f"({bob[0, 1]}, {bob[1, 1]})")
    assert noticed(counts, "equal exposure")


def test_the_trusted_side_of_a_steering_test_has_whole_bases(read):
    counts = read(table(bob=ALICE), **BELL | {"experiment": "steering"})
    box, analyser = counts.scenario.measurements
    assert box == Untrusted(["0", "45"], 2)
    assert np.allclose(analyser.effects, mdiq.Measurements("bb84").effects[::-1])
    assert counts.n[:, :, 1, 1].tolist() == [[4100, 100], [100, 4100]]
    with pytest.raises(InputError, match="party B's '45' needs one partner"):
        read(table(bob=ALICE[:3]), **BELL | {"experiment": "steering"})


@pytest.mark.parametrize(
    "options", [{"trials": "complete"}, {"trials": "complete", "fair_sampling": False}, {"trials": 10**6}]
)
def test_one_detector_never_accounts_for_the_trials(read, options):
    with pytest.raises(InputError, match="cannot account for a black box's trials"):
        read(table(), **BELL | options)


def test_blocks_may_differ_in_exposure_or_be_absent(read):
    rows = [
        [x, y, phi_plus(x, y), 1 + x % 90] for x, y in product(ALICE, BOB) if (x % 90, y % 90) != (0, 67.5)
    ]
    counts = read(text([["x", "y", "count", "exposure"], *rows]), **BELL)
    assert np.array_equal(counts.exposure, [[1, np.nan], [46, 46]], equal_nan=True)
    with pytest.raises(InputError, match="do not compare"):
        read(table(), exposure=1 + np.eye(4), **BELL)


def test_the_order_of_a_log_says_nothing_of_memory(read):
    log = text([["x", "y", "a", "b"], *([x, y, 1, 1] for x, y in product(ALICE, BOB))])
    counts = read(log, **BELL)
    assert np.array_equal(counts.n, np.ones((2, 2, 2, 2)))
    assert event_log(counts) is None


def test_with_outcomes_a_black_box_keeps_each_angle_as_a_setting(read):
    counts = read("x,y,00,01,10,11\n0,10,5,6,7,8\n90,100,1,2,3,4\n", **BELL)
    assert counts.scenario == Scenario(Untrusted(["0", "90"], 2), Untrusted(["10", "100"], 2))


@pytest.mark.parametrize("experiment", ["bell", "steering"])
def test_paired_angles_are_written_and_read_back(read, tmp_path, experiment):
    counts = read(table(alice=(-45, 0, 45, 90)), **BELL | {"experiment": experiment})
    mdiq.write_counts(counts, tmp_path / "copy.csv")
    copy = read_counts(tmp_path / "copy.csv")
    assert copy.scenario == counts.scenario
    assert copy.fair_sampling
    assert np.array_equal(copy.n, counts.n)
    with pytest.raises(InputError, match="one after another"):
        mdiq.certify(copy, random_order=True)


def test_each_trusted_angle_brings_its_own_error(read):
    paired = read(table(bob=ALICE), **BELL | {"experiment": "steering"})
    two_ports = mdiq.Counts(paired.scenario, paired.n, fair_sampling=True)
    found = mdiq.certify(paired, level=1, measurement_error=0.002)
    doubled = mdiq.certify(two_ports, level=1, measurement_error=0.004)
    assert found.lower_bound == pytest.approx(doubled.lower_bound)
    assert found.erased_by["measurement_error"] == pytest.approx(
        doubled.erased_by["measurement_error"] / 2, rel=0.05
    )
    assert mdiq.evaluate(found.witness, paired, measurement_error=0.002).measurement_error == 0.004
    assert mdiq.verify(found, paired, retrain=False).certificate.lower_bound == found.lower_bound > 0


def test_random_order_is_refused_for_angles_that_were_counted_in_turn(save):
    counts = read_counts(save(table()), **BELL)
    with pytest.raises(InputError, match="one after another"):
        mdiq.certify(counts, random_order=True)
    with pytest.raises(InputError, match="one after another"):
        mdiq.evaluate("chsh", counts, random_order=True)
    assert mdiq.evaluate("chsh", counts, drift=0.001).lower_bound > 2


def test_a_certificate_is_verified_on_the_table_and_on_its_copy(save, tmp_path):
    path = save(table())
    flags = ["--experiment", "bell", "--fair-sampling", "--inputs", "polariser"]
    certificate = str(tmp_path / "certificate.json")
    mdiq.write_counts(read_counts(path, **BELL), tmp_path / "copy.csv")
    assert run(["certify", str(path), *flags, "--level", "1", "--save-certificate", certificate]) == 0
    assert run(["verify", certificate, str(path), *flags]) == 0
    assert run(["verify", certificate, str(tmp_path / "copy.csv")]) == 0


@FAILED_FIT
def test_a_local_model_that_unequal_efficiencies_take_past_two_shows_no_bound(read):
    # Each of three hidden states passes two of a party's angles. Alice's detector favours 90 and 135 by a factor
    # of 2, and Bob's 22.5 and 67.5.
    passed = [{0, 45, 22.5, 157.5}, {0, 135, 112.5, 67.5}, {90, 45, 112.5, 157.5}]

    def count(x, y):
        return 70 * sum({x, y} <= angles for angles in passed) * (1 + (x >= 90)) * (1 + (y < 90))

    counts = read(table(count), **BELL)
    correlations = np.einsum("a,b,abxy->xy", [1, -1], [1, -1], counts.frequencies())
    assert np.sum(correlations * [[1, 1], [1, -1]]) == pytest.approx(2.8)
    assert mdiq.certify(counts).cautious_bound == 0


@FAILED_FIT
def test_measured_polariser_tables(coincidences):
    assert mdiq.certify(read_counts(coincidences / "teaching-chsh.csv", **BELL)).cautious_bound >= 0.127
    assert mdiq.certify(read_counts(coincidences / "teaching-chsh-control.csv", **BELL)).cautious_bound == 0


def jones(quarter, half, *, half_first=False):
    """The projector that is transmitted, from the plates' Jones matrices as textbooks list them."""
    c, s = np.cos(np.radians(quarter)), np.sin(np.radians(quarter))
    qwp = np.array([[c * c + 1j * s * s, (1 - 1j) * s * c], [(1 - 1j) * s * c, s * s + 1j * c * c]])
    c, s = np.cos(np.radians(2 * half)), np.sin(np.radians(2 * half))
    hwp = np.array([[c, s], [s, -c]])
    both = qwp @ hwp if half_first else hwp @ qwp
    return both.conj().T @ np.diag([1, 0]) @ both


@given(st.integers(-360, 360), st.integers(7, 360), st.booleans())
def test_plates_follow_their_jones_matrices(quarter, half, half_first):
    rotator = "wave-plates-half-first" if half_first else "wave-plates"
    [projector] = rotated_projectors({f"qwp {quarter} hwp {half}": ""}, rotator, []).values()
    assert np.allclose(projector, jones(quarter, half, half_first=half_first))


def test_the_stated_convention(read, noticed):
    settings = {"H": (0, 0), "V": (0, 45), "D": (45, 22.5), "R": (45, 0), "L": (-45, 0)}
    rows = ([*angles, 0, 45, 9] for angles in settings.values())
    counts = read(text([["qwp_a", "hwp_a", "qwp_b", "hwp_b", "count"], *rows]), **PLATES)
    analyser = counts.scenario.measurements[0]
    for state, (quarter, half) in settings.items():
        effects = analyser.effects[analyser.settings.index(f"qwp {quarter} hwp {half}")]
        assert np.allclose(effects, mdiq.Measurements([state]).effects[0])
    assert noticed(counts, "the quarter-wave plate, then the half-wave plate")
    assert noticed(counts, "wave-plates-half-first")


@pytest.mark.parametrize(
    ("names", "columns"),
    [
        ("HWP_A,QWP_A,QWP_B,HWP_B", None),
        ("half-wave plate 1,quarter-wave plate 1,Bob's QWP angle (deg),λ/2 B", None),
        ("p,q,r,s", {"hwp_a": "p", "qwp_a": "q", "qwp_b": "r", "hwp_b": "s"}),
        ("p,q,r,s", {"hwp_a": 1, "qwp_a": 2, "qwp_b": 3, "hwp_b": 4}),
        ("p,QWP A,r,HWP B", {"hwp_a": "p", "qwp_b": "r"}),
    ],
)
@pytest.mark.parametrize("ports", [1, 2])
def test_plates_are_found_by_name_or_stated(read, tmp_path, names, columns, ports):
    ket = np.array([0.6, 0.1, 0.3j, 0.2 + 0.7j])
    rows = []
    for alice, bob in product([(0, 10), (45, 10), (-20, 33.5)], [(15, 0), (70, -22.5)]):
        for a, b in np.ndindex(ports, ports):
            effects = [
                np.eye(2) - jones(*own) if port else jones(*own) for own, port in ((alice, a), (bob, b))
            ]
            count = round(1e6 * (ket.conj() @ np.kron(*effects) @ ket).real)
            rows.append([*alice[::-1], *bob, *([a, b] if ports == 2 else []), count])
    header = [*names.split(","), *(["a", "b"] if ports == 2 else []), "count"]
    counts = read(text([header, *rows]), columns=columns, **PLATES)
    first, second = (analyser.effects for analyser in counts.scenario.measurements)
    state = ket.reshape(2, 2)
    born = np.einsum("ik,xaij,ybkl,jl->abxy", state.conj(), first, second, state).real
    assert counts.n.shape == (ports, ports, 3, 2)
    assert np.allclose(counts.n, 1e6 * born, rtol=0, atol=0.51)
    mdiq.write_counts(counts, tmp_path / "copy.csv")
    assert read_counts(tmp_path / "copy.csv").scenario == counts.scenario


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("p,q,r,s,count\n0,45,0,45,5\n", "no header row"),
        ("x,QWP A,y,QWP B,count\n10,45,10,45,5\n", "each of its wave plates"),
        ("HWP A,QWP A,HWP B,count\n10,45,10,5\n", "each of its wave plates"),
        ("HWP A,QWP A,HWP B,QWP B,count\n10,,10,45,5\n", "quarter-wave plate: '' is not an angle"),
        ("HWP A,QWP A,HWP B,QWP B,count\n0.39,0.79,0.39,0.79,5\n", "radians"),
        ("HWP A,QWP A,HWP B,QWP B,QWP C,count\n10,45,10,45,0,5\n", "no half-wave plate"),
        ("HWP A,QWP A,HWP B,QWP B,polariser A,count\n10,45,10,45,90,5\n", "would be left out"),
    ],
)
def test_no_plate_is_guessed_or_dropped(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content, **PLATES)
