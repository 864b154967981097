"""What a confidence bound rests on, in plain words. `verify` compares them, so they are part of the format."""

from collections.abc import Collection, Iterator

from mdiq._experiment.measurements import Measurements
from mdiq._experiment.scenario import Scenario
from mdiq._model.trust import trust_in_words
from mdiq._systematics.errors import StatedErrors
from mdiq._systematics.lowering import OPERATOR

_TRAINING = {
    "sequential": "Each witness was chosen before it met the counts that tested it.",
    "split": "These counts played no part in choosing the witness beyond their training share.",
    "separate counts": "The training counts are independent of these counts.",
    "given witness": "These counts played no part in choosing the witness.",
}
_DRAWN = "Each trial's settings were drawn afresh, with the stated chances, unknown to the source and the devices. "
_FAIR = (
    "Fair sampling: whether a black box answers depends on neither its setting nor its outcome. The bound is about "
    "the systems that were detected, and the detection loophole is open."
)
_BEST = " If they varied, the bound says only that some trials had this much, not that their mean had."
_TRIALS = {
    (): "Trials are independent, and the source and the devices behave alike in all of them. ",
    ("drift",): _DRAWN
    + "Trials are independent: the source and the devices may drift, but not remember."
    + _BEST,
    ("drift", "memory"): _DRAWN
    + "The log is in its recorded order: the source and the devices may drift, and remember earlier trials."
    + _BEST,
}


def assumptions(
    scenario: Scenario,
    errors: StatedErrors,
    proofs: Collection[str],
    *,
    trials_known: bool,
    training: str,
    robust_to: tuple[str, ...],
    pulses: bool,
    totals_given: bool = False,
    fair_sampling: bool = False,
) -> tuple[str, ...]:
    """The assumptions of one certificate."""
    if totals_given:
        counting = (
            "Each setting's total stands for its trials: losses depend on neither the setting nor the outcome, and "
            "the time spent on it did not depend on the outcomes."
        ) + " The channel loses every state alike, whether it was sent or not." * scenario.channel
    elif trials_known:
        counting = "The stated trials include every attempt, and their number did not depend on the outcomes."
    elif robust_to:
        counting = (
            "Every conclusive event is listed, and the exposure is proportional to each setting's chance."
        )
    else:
        counting = "Counts are Poisson, and the settings were tried in the stated proportions (the exposure)."
    if robust_to:
        counting += " Which settings and outcomes are listed did not depend on the results."
    covered = "no drift beyond that stated" if errors.drift else "not drift"
    analysed = any(isinstance(party, Measurements) for party in scenario.measurements)
    dealt = "memory" not in robust_to and (robust_to or analysed or training in ("sequential", "split"))
    return (
        *trust_in_words(scenario, errors.sizes, leakage=errors.leakage),
        *[_FAIR] * fair_sampling,
        *_pulses(errors.intensity_error) * pulses,
        _TRIALS[robust_to] + ("" if robust_to else f"The confidence covers counting noise, {covered}."),
        *_allowances(errors, proofs, trials_known),
        "The counts are raw events: nothing was subtracted, corrected or rescaled.",
        counting,
        _TRAINING[training] + (" Any hash that deals the events behaves as if random." if dealt else ""),
        "The seed, the measure and the other settings were fixed before seeing the result. "
        "Keeping the best of k tries multiplies the chance of a false bound by up to k.",
    )


def _allowances(errors: StatedErrors, proofs: Collection[str], trials_known: bool) -> Iterator[str]:
    if proofs:
        own = " So each setting of a party must have its own fixed error, unrelated to the other parties."
        yield f"The parties' errors are covered by the {' and the '.join(sorted(proofs))} proof." + own * (
            OPERATOR in proofs
        )
    if errors.drift:
        unit = "" if trials_known else ", relative to the mean of the settings' rates, as they are observed"
        yield f"Each setting's outcomes are within total variation {errors.drift:g} of one fixed device's{unit}."
    if errors.exposure_error:
        rest = (
            "up to a common loss"
            if trials_known
            else "up to a common factor, and a lost input causes no listed event"
        )
        yield (
            f"Each setting's exposure or transmission is within a share {errors.exposure_error:g} "
            f"of the stated one, {rest}."
        )
    elif not errors.drift:
        yield "No setting loses more than another before it reaches the devices."


def _pulses(error: float) -> tuple[str, ...]:
    means = f"within a share {error:g} of the stated one" if error else "exactly the stated one"
    return (
        "Every pulse has a uniformly random phase, independent of those of all other pulses of any party, and "
        f"unknown to the devices. Its photon number is Poisson, and its mean is {means}. Pulses of different "
        "intensities differ in nothing else, a mean of 0 is the exact vacuum, "
        "and the stated inputs are the states of their single photons.",
    )
