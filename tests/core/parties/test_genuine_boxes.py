"""Genuine negativity with three black boxes, and the biseparable devices that try to fool it."""

from itertools import product

import numpy as np
import pytest

import mdiq
from mdiq import Scenario, Untrusted, simulation
from mdiq.plugin import Cone
from mdiq_plugins.measures.genuine_negativity import GenuineNegativity
from support.parties import X, Y, projectors

BOXES = Scenario(*[Untrusted(2, 2)] * 3)
MEASURE = "genuine-negativity"


def equator(*degrees):
    return projectors(*(np.cos(angle) * X + np.sin(angle) * Y for angle in np.radians(degrees)))


SVETLICHNY = (equator(-45, 45), equator(0, 90), equator(0, 90))
MERMIN = (equator(0, 90),) * 3


def born(rho, effects):
    return np.einsum(
        "ijklmn,xali,ybmj,zcnk->abcxyz", rho.reshape((2,) * 6), *effects, optimize=True
    ).real.clip(0)


def ghz(visibility):
    ket = np.eye(8)[[0, 7]].sum(axis=0) / 2**0.5
    return visibility * np.outer(ket, ket) + (1 - visibility) * np.eye(8) / 8


def best_biseparable(coefficients, effects):
    """For each party, the table that scores most when it answers by a fixed rule, and the others share two qubits."""
    for party in range(3):
        own = np.moveaxis(coefficients, (party, 3 + party), (0, 1))
        others = [each for index, each in enumerate(effects) if index != party]
        cells = np.einsum("ybij,zckl->bcyzikjl", *others).reshape(2, 2, 2, 2, 4, 4)
        tables = []
        for answers in product((0, 1), repeat=2):
            rule = np.eye(2)[list(answers)].T
            ket = np.linalg.eigh(np.einsum("axbcyz,ax,bcyzij->ij", own, rule, cells))[1][:, -1]
            tables.append(np.multiply.outer(rule, (cells @ ket @ ket.conj()).real.clip(0)))
        yield np.moveaxis(max(tables, key=lambda table: np.vdot(own, table)), (0, 1), (party, 3 + party))


@pytest.fixture(scope="module")
def svetlichny():
    return mdiq.quantify(BOXES, born(ghz(0.85), SVETLICHNY), MEASURE)


def test_svetlichnys_settings_prove_genuine_negativity(svetlichny):
    # The state's own value is its fidelity with the GHZ state, less 1/2.
    assert 0.14 < svetlichny.lower_bound < 0.85 + 0.15 / 8 - 0.5
    assert "without genuine-negativity" in repr(svetlichny)
    for visibility in np.linspace(3 / 7, 1, 5):
        value = svetlichny.witness.evaluate(born(ghz(visibility), SVETLICHNY))
        assert value <= visibility + (1 - visibility) / 8 - 0.5


def test_no_biseparable_device_breaks_the_witness(svetlichny):
    rng = np.random.default_rng(0)
    tried = [
        SVETLICHNY,
        MERMIN,
        *([equator(*pair) for pair in rng.uniform(0, 360, (3, 2))] for _ in range(10)),
    ]
    coefficients = svetlichny.witness.coefficients
    values = [np.vdot(coefficients, table) for own in tried for table in best_biseparable(coefficients, own)]
    assert -0.05 < max(values) <= 0


def mermins_best_mixture():
    """Biseparable devices reach 2 sqrt 2 in Mermin's inequality, where local ones reach 2."""
    a, b, c, x, y, z = np.indices((2,) * 6)
    mermin = (-1.0) ** (a + b + c) * np.cos(np.pi / 2 * (x + y + z))
    table = np.mean(list(best_biseparable(mermin, MERMIN)), axis=0)
    assert np.vdot(mermin, table) == pytest.approx(8**0.5)
    return table


@pytest.mark.slow
def test_a_mixture_that_is_entangled_across_every_cut_shows_none():
    table = mermins_best_mixture()
    assert mdiq.quantify(BOXES, table, MEASURE).lower_bound < 1e-6
    # The mixture treats the three parties alike.
    assert mdiq.quantify(BOXES, table, cut="A|BC").lower_bound > 0.05


@pytest.mark.slow
def test_counts_of_three_boxes_are_certified_and_verified(tmp_path):
    fooling = simulation.sample_counts(BOXES, mermins_best_mixture(), 10**4)
    assert mdiq.certify(fooling, MEASURE).lower_bound == 0
    counts = simulation.sample_counts(BOXES, born(ghz(0.85), SVETLICHNY), 10**4)
    mdiq.certify(counts, MEASURE).save(tmp_path / "certificate.json")
    assert 0.12 < mdiq.verify(tmp_path / "certificate.json", counts).certificate.lower_bound < 0.15


class ScaledByTheThirdParty(GenuineNegativity):
    device_independent = True

    def cone(self, rho, dims, separable):
        plain = super().cone(rho, dims, separable)
        return Cone(dims[2] * plain.value, plain.constraints)


@pytest.mark.slow
def test_a_cone_that_changes_with_a_third_party_is_caught():
    with pytest.raises(mdiq.PluginError, match="changes with the dimension"):
        mdiq.quantify(BOXES, born(ghz(0.85), SVETLICHNY), ScaledByTheThirdParty())
