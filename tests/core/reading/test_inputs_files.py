import numpy as np
import pytest

from mdiq import InputError, TooLargeError, read_inputs

TOML = """
[A]
known = "V"
text = { ket = [0.6, "0.8i"] }
pairs = { ket = [[0.6, 0], [0, 0.8]] }
bloch = { bloch = [0, 0.96, -0.28] }
matrix = { density = [[0.36, "-0.48j"], ["0.48j", 0.64]] }
"""


def test_every_form_of_a_state(save):
    scenario = read_inputs(save('Bob = "mub3"' + TOML, "inputs.toml"))
    assert scenario.labels[0] == ("known", "text", "pairs", "bloch", "matrix")
    assert scenario.dims == (2, 3)
    tilted = [[0.36, -0.48j], [0.48j, 0.64]]
    np.testing.assert_allclose(scenario.inputs[0], [np.diag([0, 1]), *[tilted] * 4], atol=1e-15)


def test_json_with_a_channel(save):
    scenario = read_inputs(save('{"channel": true, "all": ["H", "D"]}'.encode("utf-16"), "inputs.json"))
    assert (scenario.channel, scenario.labels) == (True, (("H", "D"),) * 2)


def test_all_serves_every_party(save, read):
    assert read_inputs(save('all = "bb84"\nparties = 4\nB = "pauli"', "a.toml")).shape == (4, 6, 4, 4)
    counts = read("x,y,z,a,b,c,count\nH,H,H,0,0,0,1", inputs=save('all = "bb84"', "b.toml"))
    assert counts.scenario.shape == (4, 4, 4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('A = "pauli"', "party B needs"),
        ('all = "pauli"\nchanel = true', "unexpected key 'chanel'"),
        ('all = "pauli"\nchannel = "no"', "true or false"),
        ('all = "pauli"\nparties = 1', "parties must be"),
        ("all.H = [0, 0, 1]", "input 'H' of party A: a state is a known label, or"),
        ("all.H.bloch = [1, 1, 0]", "length 1.41421"),
        ("all.H.bloch = [1, 0]", "three real numbers"),
        ("all.H.ket = [1, 1]", "norm 1.41421"),
        ('all.H.ket = [1, "print(0)"]', "is not a number"),
        ("all.H.ket = [1, nan]", "NaN"),
        ("all.H.density = [[1, 0], [0]]", "not an array of numbers"),
        ("all = ", "not a readable TOML file"),
        ('{"all": {"H": "H", "H": "V"}}', "the key 'H' is repeated"),
    ],
)
def test_faults_name_the_file(save, text, message):
    with pytest.raises(InputError, match=rf"inputs\.toml: .*{message}"):
        read_inputs(save(text, "inputs.toml"))


def test_the_dimension_is_limited(save):
    with pytest.raises(TooLargeError, match="65 dimensions"):
        read_inputs(save(f"all.H.ket = {[1] + [0] * 64}", "inputs.toml"))
