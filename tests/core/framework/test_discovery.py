import subprocess
import sys

import pytest

import mdiq
from mdiq import simulation

BELL = simulation.werner_state(1)


def scaled(name="scaled", factor=2, hook="mdiq_measures", offer="[Scaled()]", body=""):
    return f"""
        from mdiq.plugin import hookimpl
        from mdiq_plugins.measures.negativity import Negativity

        class Scaled(Negativity):
            name = {name!r}
            {body}

            def report(self, linear):
                return {factor} * linear

        @hookimpl
        def {hook}():
            return {offer}
    """


def listed(distribution):
    return [info for info in mdiq.plugins() if info.distribution == distribution]


def test_an_installed_measure_is_chosen_by_name(install):
    install("lab-measure", scaled())
    assert [(i.kind, i.name, i.problem) for i in listed("lab-measure")] == [("measure", "scaled", None)]
    assert mdiq.entanglement(BELL, measure="scaled") == pytest.approx(1)


def test_a_certificate_records_the_providers_version(install):
    install("lab-measure", scaled())
    scenario = mdiq.Scenario("tetrahedron", "tetrahedron")
    counts = simulation.sample_counts(scenario, simulation.probabilities(scenario, BELL), 1000)
    assert mdiq.certify(counts, "scaled").versions["lab-measure"] == "2.5"


def test_one_module_may_offer_several_kinds(install):
    install(
        "lab-kit",
        """
        from mdiq.plugin import hookimpl
        from mdiq_plugins.separable.dps import DPS
        from mdiq_plugins.solvers.scs import SCS

        class LabSolver(SCS):
            name = "lab-solver"

        @hookimpl
        def mdiq_solvers():
            yield LabSolver()

        @hookimpl
        def mdiq_separable_approximations():
            return [DPS(5)]
        """,
    )
    value = mdiq.entanglement(
        simulation.werner_state(0.6), measure="generalized-robustness", separable="dps5", solver="lab-solver"
    )
    assert value == pytest.approx(0.4, abs=1e-5)


@pytest.mark.parametrize(
    ("kind", "typed", "nearest", "other"),
    [
        ("measure", "negativty", "negativity", "random-robustness"),
        ("measure", "Log_Negativity", "log-negativity", "negativity"),
        ("separable", "dps 2", "dps2", "dps4"),
        ("solver", "CVXOPT", "cvxopt", "scs"),
    ],
)
def test_an_unknown_name_suggests_the_nearest_and_lists_the_rest(kind, typed, nearest, other):
    with pytest.raises(
        mdiq.PluginError, match=f"unknown {kind} '{typed}'. Did you mean '{nearest}'.*{other}"
    ):
        mdiq.entanglement(BELL, **{kind: typed})


def test_a_name_like_no_other_gets_no_suggestion():
    with pytest.raises(mdiq.PluginError, match=r"unknown solver '123'\. Known: "):
        mdiq.entanglement(BELL, solver="123")


@pytest.mark.parametrize(
    ("source", "target", "cause"),
    [
        ("import absent_dependency", None, "No module named 'absent_dependency'"),
        ("def broken(:", None, "SyntaxError"),
        ("raise SystemExit('no licence')", None, "no licence"),
        ("", "absent_module", "No module named 'absent_module'"),
        ("", "not a module!", "failed to load"),
        ("", None, "offers nothing"),
        (scaled(hook="mdiq_measure"), None, "unknown hook 'mdiq_measure'"),
        (scaled().replace("@hookimpl", ""), None, "@hookimpl"),
        (scaled(hook="mdiq_solvers"), None, "instance of Solver"),
        (scaled(offer="[Scaled]"), None, "instance of Measure"),
        (scaled(offer="Scaled()"), None, "not iterable"),
        (scaled(offer="[1 / 0]"), None, "ZeroDivisionError"),
        (scaled(name=""), None, "has no name"),
        (scaled(body="def unavailable(self): raise OSError('no driver')"), None, "no driver"),
    ],
    ids=lambda value: value if value and "\n" not in value else "",
)
def test_a_broken_plugin_is_reported_and_stops_nothing_else(install, source, target, cause):
    install("a-broken", source, target)
    install("b-sound", scaled("sound"))
    [info] = listed("a-broken")
    assert (info.kind, info.plugin) == ("broken", None)
    assert cause in info.problem
    assert mdiq.entanglement(BELL, measure="sound") == pytest.approx(1)
    assert mdiq.entanglement(BELL) == pytest.approx(0.5)
    with pytest.raises(mdiq.PluginError, match=r"unknown measure 'scaled'.* of a-broken failed to load"):
        mdiq.entanglement(BELL, measure="scaled")


def test_a_built_in_name_cannot_be_taken(install):
    install("a-usurper", scaled("negativity"))
    [info] = listed("a-usurper")
    assert "by mdiq (used) and a-usurper (ignored)" in info.problem
    with pytest.warns(mdiq.MdiqWarning, match="claimed twice"):
        assert mdiq.entanglement(BELL) == pytest.approx(0.5)


def test_of_two_strangers_the_first_in_the_alphabet_keeps_a_name(install):
    install("lab-z", scaled(factor=4))
    install("lab-a", scaled(factor=6))
    with pytest.warns(mdiq.MdiqWarning, match=r"lab-a \(used\) and lab-z \(ignored\)"):
        assert mdiq.entanglement(BELL, measure="scaled") == pytest.approx(3)


def test_a_distribution_that_is_twice_on_the_path_counts_once(install, tmp_path, monkeypatch):
    install("lab-measure", scaled())
    monkeypatch.syspath_prepend(tmp_path)
    assert [info.problem for info in listed("lab-measure")] == [None]


@pytest.mark.parametrize("module", ["absent_dependency", "absent_dependency.part"])
def test_a_missing_requirement_is_named(install, module):
    install("lab-measure", scaled(body=f"requires = ({module!r},)"))
    assert [info.problem for info in listed("lab-measure")] == [f"needs {module}"]
    with pytest.raises(mdiq.PluginError, match="the measure scaled needs absent_dependency"):
        mdiq.entanglement(BELL, measure="scaled")


@pytest.mark.parametrize(
    ("extra", "choice"), [("clarabel", {"solver": "clarabel"}), ("qics", {"measure": "relative-entropy"})]
)
def test_a_missing_extra_is_named(monkeypatch, extra, choice):
    monkeypatch.setitem(sys.modules, extra, None)
    with pytest.raises(mdiq.PluginError, match=rf"needs {extra}.*\[{extra}\]"):
        mdiq.entanglement(BELL, **choice)
    assert mdiq.entanglement(BELL, measure="generalized-robustness") == pytest.approx(1, abs=1e-5)


def test_unreadable_metadata_of_another_distribution_stops_nothing(install, tmp_path):
    install("a-garbled", "")
    (tmp_path / "a_garbled-2.5.dist-info" / "entry_points.txt").write_text("[mdiq]\nno equals sign\n")
    assert [info.kind for info in listed("a-garbled")] == ["broken"]
    assert mdiq.entanglement(BELL) == pytest.approx(0.5)


def test_finding_plugins_loads_neither_picos_nor_a_solver():
    script = "import sys, mdiq; mdiq.plugins(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "mdiq_plugins.measures.negativity" in loaded.split()
    assert not {"picos", "cvxopt", "scs", "clarabel", "qics", "numba"} & set(loaded.split())
