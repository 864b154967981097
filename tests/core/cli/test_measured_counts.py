"""What public tomography and Bell counts must give at 99%, read as they were saved."""

import pytest

TOMOGRAPHY = "--experiment tomography"


@pytest.mark.parametrize(
    ("name", "options", "least", "most"),
    [
        ("pythoneval_video.txt", "", 0.40, 0.5),
        ("bell_psi_data.txt", "", 0.31, 0.36),
        ("frequency-bins-zx.csv", TOMOGRAPHY, 0.365, 0.5),
        (
            "teleportation.csv",
            "--experiment process --inputs '{folder}/teleportation-inputs.toml'",
            0.26,
            0.5,
        ),
        ("ions-pair-bc.csv", f"{TOMOGRAPHY} --cut B|AC", 0.38, 0.5),
        ("ions-pair-bc.csv", f"{TOMOGRAPHY} --cut A|BC", 0, 0),
        ("ions-pair-bc.csv", f"{TOMOGRAPHY} --measure genuine-negativity", 0, 0),
        ("ions-no-pair.csv", f"{TOMOGRAPHY} --cut B|AC", 0, 0),
    ],
)
def test_tomography(cli, measured_tomography, name, options, least, most):
    line = f"certify --json {options.format(folder=measured_tomography)}"
    [record] = cli(line, str(measured_tomography / name)).records
    assert least <= record["lower_bound"] <= most


def test_counts_that_no_state_could_give_have_no_bound(cli, measured_tomography):
    [record] = cli(f"certify --json {TOMOGRAPHY}", str(measured_tomography / "james-2001.csv")).records
    assert "lower_bound" not in record
    assert "more entanglement than any state" in record["notes"][-1]


@pytest.mark.parametrize(
    ("name", "least", "most"),
    [
        ("munich-2022.csv", 0.17, 0.5),
        ("ibm-entangled.csv", 0.44, 0.5),
        ("nist-2015.csv", 1e-5, 2e-4),
        ("delft-2015.csv", 0, 0),
        ("ibm-local.csv", 0, 0),
        ("ibm-signalling.csv", 0, 0),
    ],
)
def test_bell(cli, measured_bell, name, least, most):
    outcome = cli("certify --json --experiment bell --complete", str(measured_bell / name))
    [record] = outcome.records
    assert least <= record["lower_bound"] <= most
    assert record["fit"]["acceptable"] == ("signalling" not in name)
    assert ("The counts show signalling" in outcome.err) == ("signalling" in name)
