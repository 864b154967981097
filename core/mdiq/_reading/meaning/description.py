"""What is trusted of each party, as the caller or an inputs file states it. A table's labels never decide that."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from enum import Enum

from mdiq._errors import InputError
from mdiq._experiment.measurements import Measurements, Untrusted
from mdiq._experiment.scenario import PARTY_NAMES, Party, Scenario, parties_of
from mdiq._reading.meaning.analysers import ROTATORS
from mdiq._reading.messages import option


class Kind(Enum):
    """The kinds of party, as messages name them."""

    INPUTS = "quantum inputs"
    ANALYSER = "a trusted analyser"
    BOX = "a black box"


# The kind of the first party, and that of the others.
EXPERIMENTS = {
    "mdi": (Kind.INPUTS, Kind.INPUTS),
    "tomography": (Kind.ANALYSER, Kind.ANALYSER),
    "process": (Kind.INPUTS, Kind.ANALYSER),
    "steering": (Kind.BOX, Kind.ANALYSER),
    "bell": (Kind.BOX, Kind.BOX),
}
CHOICES = (
    f"say what is trusted with {option('experiment')}: tomography (every analyser), process (the inputs of a "
    "channel, and the analyser after it), steering (the second analyser only) or bell (nothing)"
)


@dataclass(frozen=True)
class Stated:
    """One party. What is None is left to the experiment, or to the labels in the data.

    Attributes:
        rotator: The optics whose angles its labels are. A black box keeps this, though nothing else that was given.
    """

    given: Party | None = None
    kind: Kind | None = None
    rotator: str | None = None

    def labels(self) -> Iterable[str]:
        """The labels that it describes. Those of the built-in sets are known ones."""
        if isinstance(self.given, Measurements | Untrusted):
            return self.given.settings
        if self.given is None or isinstance(self.given, str):
            return ()
        if isinstance(self.given, Mapping):
            return self.given
        return [state if isinstance(state, str) else f"s{index}" for index, state in enumerate(self.given)]


@dataclass(frozen=True)
class Description:
    """The parties, and what else an inputs file may say."""

    parties: list[Stated]
    channel: bool = False
    fair_sampling: bool = False
    outcomes_in_turn: bool = False

    @classmethod
    def of(cls, scenario: Scenario) -> "Description":
        """A whole scenario. Its states may yet turn out to be an analyser's projectors."""
        kinds: dict[type, Kind] = {Measurements: Kind.ANALYSER, Untrusted: Kind.BOX}
        return cls(
            [Stated(party, kinds.get(type(party))) for party in parties_of(scenario)], scenario.channel
        )

    def under(self, experiment: str | None, *, channel: bool) -> "Description":
        """The description, with the kind of every party settled."""
        first, others = EXPERIMENTS[experiment or "mdi"]
        parties: list[Stated] = []
        for name, party in zip(PARTY_NAMES, self.parties, strict=False):
            kind = (None if experiment else party.kind) or (others if parties else first)
            # Trusting an analyser less is always safe.
            if party.kind not in (None, kind) and kind is not Kind.BOX:
                raise InputError(
                    f"party {name} is described as {party.kind.value}, but in the experiment {experiment} "
                    f"it would be {kind.value}; leave out {option('experiment')}"
                )
            unused = kind is Kind.BOX and party.kind is not Kind.BOX
            rotator = party.given if isinstance(party.given, str) and party.given in ROTATORS else None
            parties.append(Stated(None if unused else party.given, kind, rotator))
        return replace(self, parties=parties, channel=self.channel or channel or experiment == "process")
