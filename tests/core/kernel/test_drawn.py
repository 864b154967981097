import numpy as np
import pytest
from scipy import stats

from mdiq._kernel.drawn import drawn_bound
from mdiq._kernel.sampling import Sample

SCORES = np.array([1.0, 0.0])


def bound(wins, shots, miss_rate=0.01, scores=SCORES):
    trials = np.full(len(wins), float(shots))
    return drawn_bound(scores, Sample(np.array([wins, trials - wins]), trials, True), miss_rate).lower_bound


@pytest.mark.parametrize("shots", [1, 1000])
@pytest.mark.parametrize("miss_rate", [0.3, 0.01])
def test_the_exact_miss_rate_for_settings_that_always_win_or_lose(shots, miss_rate):
    drawn = 24
    bounds = np.array(
        [bound(shots * (np.arange(drawn) < wins), shots, miss_rate) for wins in range(drawn + 1)]
    )
    for size in (25, 40, 1000):
        winners = np.arange(size + 1)[:, None]
        chances = stats.hypergeom.pmf(np.arange(drawn + 1), size, winners, drawn)
        worst = (chances * (bounds > winners / size)).sum(axis=1).max()
        assert worst <= miss_rate
    assert worst > miss_rate / 20


@pytest.mark.parametrize(("drawn", "shots"), [(20_000, 1), (1000, 20)])
def test_the_margin_is_that_of_a_good_stake(drawn, shots):
    wins = np.random.default_rng(0).binomial(shots, 0.75, drawn)
    error = (0.75 * 0.25 / drawn / shots) ** 0.5
    assert 2.33 < (wins.mean() / shots - bound(wins, shots)) / error < 3.3


def test_the_bound_follows_a_change_of_scale():
    wins = np.random.default_rng(0).binomial(10, 0.8, 50)
    assert bound(wins, 10, scores=np.array([1.0, -1.0])) == pytest.approx(2 * bound(wins, 10) - 1)
