"""What a search or a file offers for a test, and the one way from that to a proof."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from mdiq._arrays import Array
from mdiq._counts.pulses import Pulses
from mdiq._errors import VerificationError
from mdiq._proofs.decoy import DecoyChoice, DecoyProof
from mdiq._proofs.named import named_proof
from mdiq._proofs.witness import (
    Witness,
    family_of,
    grounds_of,
    is_proved,
    model_of_witness,
    provenance_of,
    require_pairs,
    require_trials,
)
from mdiq._proofs.witness_proof import Proof, witness_proof


@dataclass(frozen=True, eq=False)
class Evidence:
    """A witness, with what carries it over to laser pulses if the counts are of those."""

    witness: Witness
    decoy: DecoyChoice | None = None

    @property
    def settings(self) -> Array:
        """The flat mask of the counts' settings that it was made for."""
        if self.decoy is None:
            return model_of_witness(self.witness).pairs.ravel()
        return np.asarray(~np.isnan(self.decoy.expected).any(axis=0))

    def expected(self, settings: Array) -> Array:
        """The rates that it was made for, at a mask of settings, with one row for each operator."""
        if self.decoy is None:
            return model_of_witness(self.witness).at(settings).rows(grounds_of(self.witness).expected)
        return self.decoy.expected[:, settings]

    def proof(self, settings: Array, pulses: Pulses | None, *, filtered: bool) -> Proof:
        """The proof for counts at a mask of settings. A measure's witness is checked here, whoever made it."""
        witness = self.witness
        require_trials(witness, conclusive_only=filtered)
        model = model_of_witness(witness)
        if pulses is None:
            require_pairs(witness, settings.reshape(model.pairs.shape))
            model = model.at(settings)
        rows = model.rows(witness.coefficients)
        if (family := family_of(witness)) is not None:
            return named_proof(rows, model, family, filtered=filtered)
        if not is_proved(witness):
            raise VerificationError(f"a witness for {witness.measure} does not pass its check")
        provenance = provenance_of(witness)
        proof = witness_proof(rows, provenance.solution, model, provenance.quantity, filtered=filtered)
        if pulses is None:
            return proof
        # Without a choice, laser pulses would pass for single photons.
        assert self.decoy is not None
        return DecoyProof(proof, pulses, settings, self.decoy)


def require_alike(rounds: Iterable[Evidence]) -> None:
    """Raise unless all the evidence of one test is about the same thing."""
    first, *others = rounds
    names = ("scenario", "outcomes", "measure", "separable", "cut")
    for other in others:
        same = all(getattr(first.witness, name) == getattr(other.witness, name) for name in names)
        if not (same and _shapes(first) == _shapes(other) and np.array_equal(first.settings, other.settings)):
            raise VerificationError(
                "the certificate's witnesses are not all for the same measure and experiment"
            )


def _shapes(evidence: Evidence) -> tuple[object, ...]:
    return evidence.witness.coefficients.shape, evidence.decoy and evidence.decoy.expected.shape
