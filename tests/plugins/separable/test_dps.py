import numpy as np
import picos
import pytest

import mdiq
from mdiq_plugins.separable.dps import DPS
from support import states
from support.formulas import effective_table, werner_value
from support.states import rotated

BOUND_ENTANGLED = {"horodecki": states.horodecki(3.5), "tiles": states.tiles()}
# From an independent model in CVXPY, with the extension on all of C^27.
AT_LEVEL_TWO = [
    ("horodecki", "random-robustness", 0.114682),
    ("horodecki", "absolute-robustness", 0.057341),
    ("horodecki", "generalized-robustness", 0.042505),
    ("tiles", "random-robustness", 0.156321),
    ("tiles", "absolute-robustness", 0.055518),
    ("tiles", "generalized-robustness", 0.055518),
]
ROBUSTNESSES = ("random-robustness", "absolute-robustness", "generalized-robustness")


def level_two_cases():
    for solver in ("scs", "cvxopt", "clarabel", "qics"):
        for index, case in enumerate(AT_LEVEL_TWO):
            quick = solver == "scs" or (index == 0 and solver != "clarabel")
            yield pytest.param(*case, solver, marks=() if quick else pytest.mark.slow)


@pytest.mark.parametrize(("state", "measure", "value", "solver_name"), list(level_two_cases()))
def test_level_two_detects_bound_entanglement(state, measure, value, solver_name):
    found = mdiq.entanglement(BOUND_ENTANGLED[state], measure=measure, separable="dps2", solver=solver_name)
    assert found == pytest.approx(value, abs=1e-5)


@pytest.mark.parametrize(("state", "measure", "value"), [AT_LEVEL_TWO[2], AT_LEVEL_TWO[3]])
def test_level_two_on_complex_states(state, measure, value):
    found = mdiq.entanglement(rotated(BOUND_ENTANGLED[state], (3, 3)), measure=measure, separable="dps2")
    assert found == pytest.approx(value, abs=1e-5)


@pytest.mark.parametrize("state", BOUND_ENTANGLED)
@pytest.mark.parametrize("measure", ["negativity", *ROBUSTNESSES])
def test_level_one_misses_bound_entanglement(state, measure):
    assert mdiq.entanglement(rotated(BOUND_ENTANGLED[state], (3, 3)), measure=measure) == 0


@pytest.mark.parametrize("measure", ROBUSTNESSES)
@pytest.mark.parametrize("separable", ["dps1", "dps2"])
def test_the_separable_horodecki_state_gives_zero(measure, separable):
    assert mdiq.entanglement(states.horodecki(2.5), measure=measure, separable=separable) == 0


@pytest.mark.parametrize("separable", ["dps2", "dps3", "dps4"])
def test_higher_levels_agree_where_ppt_is_exact(separable, solver):
    state = rotated(states.werner(0.8), (2, 2))
    found = mdiq.entanglement(state, measure="random-robustness", separable=separable, solver=solver)
    assert found == pytest.approx(werner_value("random-robustness", 0.8), abs=1e-5)


@pytest.mark.parametrize(
    ("dims", "separable"), [((2, 3), "dps2"), ((2, 3), "dps3"), ((3, 2), "dps3"), ((4, 2), "dps4")]
)
def test_higher_levels_in_unequal_dimensions(dims, separable):
    state = rotated(states.schmidt_state([0.8, 0.6], dims), dims)
    found = mdiq.entanglement(state, dims, "random-robustness", separable=separable)
    assert found == pytest.approx(np.prod(dims) * 0.8 * 0.6, abs=1e-5)


@pytest.mark.parametrize("separable", ["dps2", "dps3", "dps4"])
def test_every_level_contains_separable_states(separable):
    state = states.random_separable_state((4, 2), seed=3, terms=12)
    assert mdiq.entanglement(state, (4, 2), "random-robustness", separable=separable) == 0


@pytest.mark.slow
def test_level_three_is_at_least_as_tight_as_level_two():
    found = mdiq.entanglement(states.tiles(), measure="random-robustness", separable="dps3")
    assert found >= 0.156321 - 1e-5


@pytest.mark.parametrize(
    ("level", "dims", "sides"),
    [
        (1, (2, 3), (6, 6)),
        (2, (3, 3), (18, 27, 18)),
        (3, (3, 3), (30, 54, 54, 30)),
        (2, (2, 3), (12, 18, 12)),
        (4, (3, 2), (15, 24, 27, 24, 15)),
    ],
)
def test_block_sides_are_those_of_the_symmetric_subspaces(level, dims, sides):
    constraints = DPS(level).constrain(picos.HermitianVariable("rho", int(np.prod(dims))), dims)
    written = [c.psd.shape[0] for c in constraints if isinstance(c, picos.constraints.LMIConstraint)]
    assert DPS(level).block_sides(dims) == tuple(written) == sides


def test_bound_entanglement_is_found_from_probabilities_and_the_cone_is_called_inexact():
    scenario = mdiq.Scenario("mub3")
    table = effective_table(scenario, states.horodecki(3.5)[None, None])
    result = mdiq.quantify(scenario, table, "generalized-robustness", separable="dps2")
    assert 9 * result.lower_bound == pytest.approx(0.042505, abs=1e-5)
    assert (result.separable, result.exact) == ("dps2", False)
    assert "not exact" in str(result)


@pytest.mark.parametrize("level", [0, -1, 1.5, "2"])
def test_a_bad_level_is_refused(level):
    with pytest.raises(mdiq.InputError, match="DPS level"):
        DPS(level)
