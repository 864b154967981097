"""What is trusted of each party, in words."""

from mdiq._experiment.measurements import Measurements, Untrusted
from mdiq._experiment.scenario import PARTY_NAMES, Scenario, has_black_box

_INPUTS, _ANALYSER, _BOX = "quantum inputs", "a trusted analyser", "a black box"
_KINDS = {type(None): _INPUTS, Measurements: _ANALYSER, Untrusted: _BOX}
_KEYWORDS = {_INPUTS: "preparation_error", _ANALYSER: "measurement_error", _BOX: None}
_EXPERIMENTS = {
    frozenset([_INPUTS]): "mdi",
    frozenset([_ANALYSER]): "tomography",
    frozenset([_ANALYSER, _BOX]): "steering",
    frozenset([_BOX]): "bell",
}


def _kinds(scenario: Scenario) -> list[str]:
    return [_KINDS[type(device)] for device in scenario.measurements]


def _named(scenario: Scenario, kind: str) -> str:
    return " and ".join(name for name, own in zip(PARTY_NAMES, _kinds(scenario), strict=False) if own == kind)


def _of(noun: str, names: str) -> str:
    return f"{noun}{'s' * (' and ' in names)} of {names}"


def experiment_of(scenario: Scenario) -> str:
    """The experiment's name, as `--experiment` takes it, or "mixed"."""
    if scenario.channel and _ANALYSER in _kinds(scenario):
        return "process"
    return _EXPERIMENTS.get(frozenset(_kinds(scenario)), "mixed")


def kinds_in_words(scenario: Scenario) -> str:
    """The kinds of the parties, in order."""
    return " and ".join(_kinds(scenario))


def error_keywords(scenario: Scenario) -> tuple[str | None, ...]:
    """For each party, the option that states how far its description may be off; None if nothing is trusted."""
    return tuple(_KEYWORDS[kind] for kind in _kinds(scenario))


def trust_in_words(scenario: Scenario, sizes: dict[str, float], *, leakage: bool) -> tuple[str, ...]:
    """The assumptions about the parties, for errors by keyword. `verify` compares them."""
    sentences = []
    if _named(scenario, _INPUTS):
        inputs = "exactly the stated states"
        if error := sizes["preparation_error"]:
            space = "whatever modes they leak into" if leakage else "in the same dimension"
            inputs = f"within trace distance {error:g} of the stated states, {space}"
        sentences.append(f"The inputs are {inputs}, and the devices learn nothing else about which was sent.")
    if analysers := _named(scenario, _ANALYSER):
        effects = "exactly the stated ones"
        if error := sizes["measurement_error"]:
            effects = f"within {error:g} of the stated ones, for any set of outcomes"
        sentences.append(
            f"The effects of the trusted {_of('analyser', analysers)} are {effects}, in the stated dimension. "
            "No source, channel or untrusted device learns an analyser's setting or outcome. "
            "The bound is not measurement-device-independent."
        )
    if boxes := _named(scenario, _BOX):
        sentences.append(
            f"Nothing is trusted of the {_of('device', boxes)}, but the devices must not signal: none learns another's "
            "setting, and the source learns none."
        )
    return tuple(sentences)


def trust_in_brief(scenario: Scenario) -> str:
    """The same in a few words."""
    brief = {
        _INPUTS: "the stated inputs",
        _ANALYSER: "the stated effects, whose settings nothing else learns",
        _BOX: "devices that do not signal",
    }
    return "; ".join(text for kind, text in brief.items() if kind in _kinds(scenario))


def trust_in_one_line(scenario: Scenario) -> str | None:
    """What every result says of a party that measures; None if all have quantum inputs."""
    if analysers := _named(scenario, _ANALYSER):
        others = f", and nothing of {_named(scenario, _BOX)}" if has_black_box(scenario) else ""
        return f"the {_of('analyser', analysers)}{others}, so the bound is not measurement-device-independent"
    if not has_black_box(scenario):
        return None
    inputs = _named(scenario, _INPUTS)
    return (
        f"the inputs of {inputs}, and no measurement"
        if inputs
        else "no device: the bound is device-independent"
    )
