import json

import pytest

from mdiq import InputError, read_counts

SHOTS = {"001": 5, "1 10": 7, "0x7": 1}


@pytest.mark.parametrize(
    ("bit_order", "expected"),
    [
        ("BAA", [[0, 0], [5, 0], [0, 7], [0, 1]]),
        ("a bb", [[0, 5, 0, 0], [0, 0, 7, 1]]),
        ("AAB", [[0, 5], [0, 0], [0, 0], [7, 1]]),
        ("AB_", [[5, 0], [0, 8]]),
        ("__A", [[7], [6]]),
    ],
)
def test_the_bit_order_assigns_the_bits(bit_order, expected):
    counts = read_counts({("H", "V"): SHOTS}, bit_order=bit_order, trials="complete")
    assert counts.n[..., 0, 0].tolist() == expected
    assert counts.trials.item() == 13


@pytest.mark.parametrize("document", [{"H, V": SHOTS}, {"('H', 'V')": SHOTS}, {"H": {"V": SHOTS}}])
def test_json_files(read, document):
    counts = read(json.dumps(document), "run.json", bit_order="BAA")
    assert counts.scenario.labels == (("H",), ("V",))
    assert counts.outcomes == (("00", "01", "10", "11"), ("0", "1"))
    assert counts.n[2, 1].item() == 7


def test_three_parties_and_unmeasured_pairs():
    counts = read_counts({"H,H,H": {"001": 2}, "H,V,V": {"100": 3}}, bit_order="CBA")
    assert (counts.n[1, 0, 0, 0, 0, 0], counts.n[0, 0, 1, 0, 1, 1], counts.measured.sum()) == (2, 3, 2)


@pytest.mark.parametrize(
    ("source", "bit_order", "message"),
    [
        ({"H,V": SHOTS}, None, "--bit-order"),
        ({"H,V": SHOTS}, "little", "--bit-order"),
        ({"H,V": SHOTS}, "BA", r"input pair \(H, V\): the key '001' is not a string of 2 bits"),
        ({"H,V": {1: 5}}, "BA", "the key 1 is not"),
        ({"H,V": {"01": -1}}, "BA", "the count of '01' is '-1'"),
        ({"H,V": SHOTS, "h,v": SHOTS}, "BAA", "listed twice"),
        ({"H": SHOTS}, "BAA", "one input for each party"),
        (SHOTS, "BAA", "a count dictionary for each input pair"),
    ],
)
def test_faults_are_refused(source, bit_order, message):
    with pytest.raises(InputError, match=message):
        read_counts(source, bit_order=bit_order)


def test_a_level_of_keys_that_names_no_input_is_pointed_out():
    with pytest.raises(InputError, match="nested as 'run1' > 'H,V', which makes 3 input labels"):
        read_counts({"run1": {"H,V": SHOTS}}, bit_order="BAA")


@pytest.mark.parametrize("header", [{"name": "H,V"}, {"name": "circuit-7", "metadata": {"x": "H", "y": "V"}}])
def test_a_saved_result(read, header):
    result = {"header": header, "data": {"counts": {"0x1": 5, "0x2": 7}}}
    assert read(json.dumps({"results": [result]}), "r.json", bit_order="BA").n[..., 0, 0].tolist() == [
        [0, 7],
        [5, 0],
    ]
    with pytest.raises(InputError, match="circuit 1 repeats the inputs"):
        read(json.dumps({"results": [result, result]}), "r.json", bit_order="BA")
    with pytest.raises(InputError, match="circuit 0 does not say its inputs"):
        read(json.dumps({"results": [result | {"header": {"name": "circuit-7"}}]}), "r.json", bit_order="BA")
