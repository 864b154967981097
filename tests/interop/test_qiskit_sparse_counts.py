import json

import numpy as np
import pytest

from mdiq import InputError, read_counts

qiskit = pytest.importorskip("qiskit")
primitives = pytest.importorskip("qiskit.primitives")
providers = pytest.importorskip("qiskit.providers.basic_provider")

# Qubit 0 is in |1>, qubit 1 in |->, and the other eight in |0>. Qiskit prints qubit 0 last.
LABEL = "ZZZZZZZZXZ"
EXPECTED = {LABEL: {"0000000011": 40}}


@pytest.fixture
def circuit():
    circuit = qiskit.QuantumCircuit(10, metadata={"setting": LABEL})
    circuit.x([0, 1])
    circuit.h(1)
    state = qiskit.quantum_info.Statevector(circuit)
    assert np.isclose(state.expectation_value(qiskit.quantum_info.Pauli(LABEL)), 1)
    circuit.h(1)
    circuit.measure_all()
    return circuit


def test_a_sampler_s_result(circuit, tmp_path):
    result = primitives.StatevectorSampler(seed=0).run([circuit, circuit], shots=20).result()
    assert read_counts(result, sparse=True).settings == EXPECTED
    for recorded in (result[0], result[0].data.meas, result[0].data.meas.get_bitstrings()):
        assert read_counts({LABEL: recorded}, sparse=True).settings == {LABEL: {"0000000011": 20}}
    runtime = pytest.importorskip("qiskit_ibm_runtime")
    (tmp_path / "run.json").write_text(json.dumps(result, cls=runtime.RuntimeEncoder))
    assert read_counts(tmp_path / "run.json", sparse=True).settings == EXPECTED


def test_a_backend_s_result(circuit, tmp_path):
    result = providers.BasicSimulator().run(circuit, shots=40).result()
    (tmp_path / "run.json").write_text(json.dumps(result.to_dict(), default=str))
    for source in (result, {LABEL: result.get_counts()}, tmp_path / "run.json"):
        assert read_counts(source, sparse=True).settings == EXPECTED


def test_quasi_probabilities_are_refused():
    quasi = qiskit.result.QuasiDistribution({0: 0.6, 3: 0.4}, shots=10)
    for recorded in (quasi, quasi.binary_probabilities()):
        with pytest.raises(InputError, match="mitigated"):
            read_counts({"Z": recorded}, sparse=True)
