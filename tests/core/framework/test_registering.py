import picos
import pytest

import mdiq
from mdiq import simulation
from mdiq.plugin import Cone, Measure, Solver
from mdiq_plugins.measures.concurrence import Concurrence
from mdiq_plugins.measures.generalized_robustness import GeneralizedRobustness
from mdiq_plugins.measures.negativity import Negativity
from mdiq_plugins.separable.dps import DPS
from mdiq_plugins.solvers.cvxopt import CVXOPT

# Its negativity is 0.2, and its generalized robustness 0.4.
WERNER = simulation.werner_state(0.6)


def notebook_cell(factor, name="mine"):
    class Mine(Measure):
        def cone(self, rho, dims, separable):
            part = picos.HermitianVariable("part", rho.shape)
            return Cone(factor * part.tr.real, [part >> 0, part + rho.partial_transpose(1, dims) >> 0])

    Mine.name = name
    return Mine()


def test_a_cell_can_be_edited_and_run_again():
    for factor in (1, 3):
        mdiq.register(notebook_cell(factor))
        assert mdiq.entanglement(WERNER, measure="mine") == pytest.approx(0.2 * factor, abs=1e-5)
    assert [info.problem for info in mdiq.plugins() if info.name == "mine"] == [None]


def test_a_registered_measure_certifies_and_its_witness_loads(tmp_path):
    mdiq.register(notebook_cell(1))
    scenario = mdiq.Scenario("tetrahedron", "tetrahedron")
    table = simulation.probabilities(scenario, WERNER)
    certificate = mdiq.certify(simulation.sample_counts(scenario, table, 100_000), "mine")
    assert 0.17 < certificate.lower_bound < 0.2
    certificate.witness.save(tmp_path / "witness.json")
    assert mdiq.load_witness(tmp_path / "witness.json").evaluate(table) == pytest.approx(0.2, abs=0.01)

    mdiq.register(notebook_cell(0.5))
    with pytest.raises(mdiq.VerificationError):
        mdiq.load_witness(tmp_path / "witness.json")


def test_an_installed_name_cannot_be_registered():
    with pytest.raises(mdiq.PluginError, match="'negativity' belongs to mdiq"):
        mdiq.register(notebook_cell(3, "negativity"))
    assert mdiq.entanglement(WERNER) == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (GeneralizedRobustness, "not an instance"),
        ("mine", "not an instance"),
        (notebook_cell(1, None), "no name"),
    ],
)
def test_only_named_instances_can_be_registered(wrong, message):
    with pytest.raises(mdiq.PluginError, match=message):
        mdiq.register(wrong)


def test_instances_stand_in_for_names_without_being_registered():
    value = mdiq.entanglement(WERNER, measure=GeneralizedRobustness(), separable=DPS(2), solver=CVXOPT())
    assert value == pytest.approx(0.4, abs=1e-5)
    assert mdiq.entanglement(WERNER, measure=notebook_cell(2)) == pytest.approx(0.4, abs=1e-5)
    assert "mine" not in [info.name for info in mdiq.plugins()]


@pytest.mark.parametrize(
    ("choice", "interface"),
    [
        ({"measure": DPS(1)}, "Measure"),
        ({"measure": GeneralizedRobustness}, "Measure"),
        ({"separable": 2}, "SeparableApproximation"),
        ({"solver": DPS(1)}, "Solver"),
    ],
)
def test_an_instance_of_the_wrong_kind_is_refused(choice, interface):
    with pytest.raises(mdiq.PluginError, match=f"a name or an instance of {interface}"):
        mdiq.entanglement(WERNER, **choice)


@pytest.mark.parametrize("setting", [None, "tight", {"gap": 1e-8}])
def test_a_preferred_solver_may_mean_anything_by_tolerance(setting):
    class Preferred(Solver):
        name, cones, tolerance = "preferred", CVXOPT.cones, setting

        def solve(self, problem):
            return CVXOPT().solve(problem)

        def preference(self, problem):
            return 100

    mdiq.register(Preferred())
    assert mdiq.entanglement(WERNER, measure="generalized-robustness") == pytest.approx(0.4, abs=1e-5)


def test_a_subclass_that_adds_filters_inherits_no_claim_about_the_unfiltered_value():
    class HalfConcurrence(Negativity):
        anchors, filter_at = Concurrence.anchors, Concurrence.filter_at

    measure = HalfConcurrence()
    # A Bell pair mixed equally with |01> has concurrence 0.5, and a negativity of only 0.104.
    state = simulation.werner_state(1) / 2
    state[1, 1] = 0.5
    assert mdiq.entanglement(state, measure=measure) == pytest.approx(0.25, abs=1e-4)
    assert (measure.maximum((2, 2)), measure.schmidt_number(0.25)) == (None, None)
