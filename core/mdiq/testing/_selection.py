"""Which checks apply to a plugin, by the traits that it declares."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path

from mdiq._atomic import PathLike
from mdiq._framework.family import WitnessFamily
from mdiq._framework.measure import Axiom, Measure
from mdiq._framework.reader import Reader
from mdiq._framework.registry import kind_of
from mdiq._framework.separable import SeparableApproximation
from mdiq._framework.solver import BlockKind, Solver
from mdiq._framework.sparse_family import SparseFamily
from mdiq.testing import _families, _measures, _readers, _separable, _solvers, _sparse_families
from mdiq.testing._check import Check, Rule


def checks_for(
    plugin: Measure | SeparableApproximation | Solver | Reader | WitnessFamily,
    *,
    samples: Iterable[PathLike] = (),
) -> list[Check]:
    """List the checks that apply to a plugin. Nothing is solved until one is called.

    Args:
        plugin: An instance of a measure, a separable approximation, a solver, a reader or a witness family,
            registered or not.
        samples: For a reader, small files of its format.

    Raises:
        PluginError: If it is none of these, or has no name.
    """
    kind_of(plugin)
    if isinstance(plugin, Measure):
        rules = _measure_rules(plugin)
    elif isinstance(plugin, SeparableApproximation):
        rules = _separable_rules(plugin)
    elif isinstance(plugin, Reader):
        rules = _reader_rules(samples)
    elif isinstance(plugin, SparseFamily):
        rules = _named(
            _sparse_families.applies_to_some_settings,
            _sparse_families.choices_share_the_miss_rate,
            _sparse_families.stays_below_its_quantity,
            _sparse_families.implies_no_more_than_the_state_has,
        )
    elif isinstance(plugin, WitnessFamily):
        rules = _named(
            _families.applies_to_an_experiment,
            _families.stays_below_its_quantity,
            _families.implies_no_more_than_the_state_has,
        )
    else:
        rules = _solver_rules(plugin)
    return [Check(plugin, name, rule) for name, rule in rules.items()]


def _measure_rules(measure: Measure) -> dict[str, Rule]:
    rules = _named(
        _measures.zero_on_separable_states,
        _measures.never_negative,
        _measures.detects_entanglement,
        _measures.homogeneous,
        _measures.convex,
        _measures.invariant_under_local_unitaries,
        _measures.invariant_under_transposition,
        _measures.takes_unequal_dimensions,
        _measures.witness_is_valid,
        _measures.report_increases_from_zero,
    )
    if Axiom.MONOTONE in measure.axioms:
        rules |= _named(_measures.monotone_on_average)
    if Axiom.DIMENSION_INDEPENDENT in measure.axioms:
        rules |= _named(_measures.dimension_independent)
    if measure.device_independent:
        rules |= _named(_measures.carries_over_to_black_boxes)
    optional = {
        "closed_form": _measures.closed_form_matches_cone,
        "value_of_state": _measures.value_of_state_matches_cone,
        "schmidt_number": _measures.schmidt_number_is_sound,
        "maximum": _measures.maximum_is_sound,
        "from_fidelity": _measures.from_fidelity_is_sound,
        "tangent_at": _measures.tangents_are_sound,
        "anchors": _measures.filters_are_sound,
    }
    overridden = [name for name in optional if getattr(type(measure), name) is not getattr(Measure, name)]
    return rules | _named(*(optional[name] for name in overridden))


def _separable_rules(separable: SeparableApproximation) -> dict[str, Rule]:
    rules = _named(
        _separable.holds_product_states,
        _separable.contains_agrees_with_cone,
        _separable.block_sides_are_honest,
    )
    if _separable.exact_dims(separable):
        rules |= _named(_separable.exact_where_claimed)
    if separable.is_ppt:
        rules |= _named(_separable.is_the_ppt_cone)
    return rules


def _solver_rules(solver: Solver) -> dict[str, Rule]:
    rules: dict[str, Rule] = {
        f"solves_{kind.name.lower()}_cone": partial(_solvers.solves_cone, kind=kind)
        for kind in BlockKind
        if kind in solver.cones
    }
    return rules | _named(
        _solvers.solves_mixed_cones,
        _solvers.solves_many_right_hand_sides,
        _solvers.reports_infeasible,
        _solvers.reports_unbounded,
        _solvers.leaves_problem_unchanged,
        _solvers.survives_pickling,
    )


def _reader_rules(samples: Iterable[PathLike]) -> dict[str, Rule]:
    return _named(_readers.leaves_other_formats_alone) | {
        f"{rule.__name__}[{sample.name}]": partial(rule, sample=sample)
        for sample in map(Path, samples)
        for rule in (_readers.recognizes_sample, _readers.reads_repeatably, _readers.invents_nothing_when_cut)
    }


def _named(*rules: Rule) -> dict[str, Rule]:
    return {rule.__name__: rule for rule in rules}
