"""A refusal for size names the witness family that fits, and no other."""

import numpy as np
import pytest

import mdiq
from mdiq import simulation
from support.experiments import werner_counts
from support.large import ghz_counts, two_bases_counts

QUBITS = "--witness ghz or --witness graph:edges=line"
QUDITS = "--witness unbiased-bases"


def refusal(call, *arguments, **options):
    with pytest.raises((mdiq.TooLargeError, mdiq.InputError)) as refused:
        call(*arguments, **options)
    return str(refused.value)


# The limits stop the operators, and the design matrix.
@pytest.mark.parametrize(("gigabytes", "cause"), [(1e-4, "outcomes of"), (1.8e-3, "inverting")])
@pytest.mark.parametrize("call", [mdiq.certify, mdiq.estimate])
def test_qudits_beyond_the_memory(call, gigabytes, cause, monkeypatch):
    counts = two_bases_counts(5)
    monkeypatch.setenv("MDIQ_MEMORY_GB", str(gigabytes))
    message = refusal(call, counts)
    assert cause in message
    assert message.count(QUDITS) == 1


def test_a_refusal_by_a_measure_or_an_approximation(monkeypatch):
    counts = two_bases_counts(5)
    assert QUDITS in refusal(mdiq.certify, counts, "tangle")
    monkeypatch.setenv("MDIQ_MEMORY_GB", "1")
    assert QUDITS in refusal(mdiq.certify, counts, "generalized-robustness", separable="dps4")


def test_qubits_across_a_cut_are_not_taken_for_qudits(monkeypatch):
    counts = ghz_counts(4, all_settings=False)
    monkeypatch.setenv("MDIQ_MEMORY_GB", "1e-5")
    assert QUBITS in refusal(mdiq.certify, counts, cut="AB|CD")


def test_no_family_is_named_for_counts_that_none_takes(monkeypatch):
    scenario = mdiq.Scenario(*["tetrahedron"] * 3)
    three_with_inputs = simulation.sample_counts(
        scenario, simulation.probabilities(scenario, simulation.ghz_state(3)), 100
    )
    two_qubits = werner_counts(0.9, 100)
    monkeypatch.setenv("MDIQ_MEMORY_GB", "1e-6")
    for counts, measure in ((three_with_inputs, "genuine-negativity"), (two_qubits, "negativity")):
        message = refusal(mdiq.certify, counts, measure)
        assert "MDIQ_MEMORY_GB" in message
        assert "--witness" not in message


@pytest.mark.parametrize("setting", ["Z" * 50, "Z", "0.5"])
def test_dictionaries_of_long_bit_strings(setting):
    assert QUBITS in refusal(mdiq.read_counts, {setting: {"0" * 50: 7}}, experiment="tomography")


def test_long_bit_strings_shared_between_two_parties():
    message = refusal(mdiq.read_counts, {"Z,Z": {"0" * 50: 7}}, bit_order="A" * 25 + "B" * 25)
    assert QUBITS in message


def test_tables_of_many_qubits(tmp_path):
    path = tmp_path / "run.csv"
    path.write_text(f"setting,bits,count\n{'Z' * 50},{'0' * 50},7\n")
    assert QUBITS in refusal(mdiq.read_counts, path, experiment="tomography")
    names = [f"{letter}{party}" for letter in "xa" for party in range(1, 10)]
    path.write_text(f"{','.join(names)},count\n{'Z,' * 9}{'0,' * 9}7\n")
    assert QUBITS in refusal(mdiq.read_counts, path, experiment="tomography")


def test_parties_beyond_the_stated_limits():
    ket = np.eye(1021)[0]
    assert QUDITS in refusal(mdiq.Measurements, "mub1021")
    assert QUDITS in refusal(mdiq.Measurements, {"Z": {0: ket}})
    assert QUDITS in refusal(mdiq.Scenario, [ket[:65]])
    assert QUBITS in refusal(mdiq.Scenario, *[mdiq.Measurements("pauli")] * 9)
