"""What a bound may rest on. Certificates store these codes, so never change one; `_results` has their sentences."""

from enum import StrEnum

from mdiq._experiment.scenario import Scenario
from mdiq._model.trust import ANALYSER, BLACK_BOX, INPUTS, kinds_of


class Assumption(StrEnum):
    """In the order in which a result lists them."""

    TRUSTED_INPUTS = "trusted-inputs"
    TRUSTED_ANALYSER = "trusted-analyser"
    ONE_JOINT_OUTCOME = "one-joint-outcome"
    TRUSTED_BASES = "trusted-bases"
    LOCAL_MEASUREMENTS = "local-measurements"
    SYMMETRIC_READOUT = "symmetric-readout"
    STATED_READOUT_ERROR = "stated-readout-error"
    OF_THE_FAMILY = "as-the-family-states"
    UNIFORM_DRAW = "uniform-draw"
    NO_SIGNALLING = "no-signalling"
    FAIR_SAMPLING = "fair-sampling"
    PHASE_RANDOMISED_PULSES = "phase-randomised-pulses"
    IDENTICAL_TRIALS = "identical-trials"
    RANDOM_SETTINGS = "random-settings"
    INDEPENDENT_TRIALS = "independent-trials"
    RECORDED_ORDER = "recorded-order"
    OPERATOR_PROOF = "operator-proof"
    RANGE_PROOF = "range-proof"
    STATED_DRIFT = "stated-drift"
    STATED_EXPOSURE_ERROR = "stated-exposure-error"
    STATED_CELL_ERROR = "stated-cell-error"
    EQUAL_TRANSMISSION = "equal-transmission"
    RAW_COUNTS = "raw-counts"
    TOTALS_AS_TRIALS = "totals-as-trials"
    WHOLE_BASES = "whole-bases"
    EQUAL_LOSS = "equal-loss"
    EVERY_ATTEMPT_LISTED = "every-attempt-listed"
    EVERY_ATTEMPT_COUNTED = "every-attempt-counted"
    EVERY_EVENT_LISTED = "every-event-listed"
    EVERY_SHOT_LISTED = "every-shot-listed"
    EVERY_CELL_MEASURED = "every-cell-measured"
    POISSON_COUNTS = "poisson-counts"
    FIXED_CELLS = "fixed-cells"
    SEQUENTIAL_TRAINING = "sequential-training"
    SPLIT_TRAINING = "split-training"
    INDEPENDENT_TRAINING = "independent-training"
    INDEPENDENT_WITNESS = "independent-witness"
    NAMED_BEFOREHAND = "named-beforehand"
    INDEPENDENT_EXPECTATION = "independent-expectation"
    RANDOM_HASH = "random-hash"
    FIXED_ANALYSIS = "fixed-analysis"


_OF_PARTIES = {
    INPUTS: Assumption.TRUSTED_INPUTS,
    ANALYSER: Assumption.TRUSTED_ANALYSER,
    BLACK_BOX: Assumption.NO_SIGNALLING,
}


def of_parties(scenario: Scenario) -> list[Assumption]:
    """What is assumed of these parties."""
    return [assumption for kind, assumption in _OF_PARTIES.items() if kind in kinds_of(scenario)]
