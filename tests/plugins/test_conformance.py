import pytest

import mdiq

BUILT_IN = [info for info in mdiq.plugins() if info.distribution == "mdiq"]
# These leave two qubits, and two copies of anything larger take seconds a solve.
SLOW = {
    "tangle:zero_on_separable_states",
    "tangle:maximum_is_sound",
    "tangle:invariant_under_transposition",
    "tangle:takes_unequal_dimensions",
}


def test_every_built_in_loads():
    assert {info.kind for info in BUILT_IN} == {"measure", "separable", "solver", "reader"}


@pytest.mark.parametrize(
    ("plugin", "check"),
    [
        pytest.param(info.plugin, check, id=str(check), marks=[pytest.mark.slow] * (str(check) in SLOW))
        for info in BUILT_IN
        if info.plugin is not None
        for check in mdiq.testing.checks_for(info.plugin)
    ],
)
def test_built_in_conforms(plugin, check):
    for module in plugin.requires:
        pytest.importorskip(module)
    check()
