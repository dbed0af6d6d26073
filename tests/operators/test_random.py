import against_mpmath as accuracy
import oracle
import pytest
import random_functions
import random_programs
from scipy.special import gamma
from support import assert_close

# The first few draws, and those that are hardest to get right: cusps, jumps, weak singular ends.
SEEDS = [0, 1, 2, 3, 5, 10, 163, 236, 328, 405, 465, 508, 678, 945]


@pytest.mark.parametrize("seed", SEEDS)
def test_no_value_is_silently_wrong(seed):
    outcomes = list(accuracy.outcomes(seed, accuracy.truth(seed)))
    assert not any(outcome.silently_wrong for outcome in outcomes)
    assert max(outcome.relative for outcome in outcomes) < 1e-8


@pytest.mark.parametrize("seed", range(4))
def test_plain_functions(seed):
    outcomes = [random_functions.outcome((seed, k)) for k in range(100)]
    assert not [outcome.text for outcome in outcomes if outcome.silent]
    assert sum(outcome.needless for outcome in outcomes) <= 2


@pytest.mark.parametrize("seed", range(2))
def test_programs(seed):
    outcomes = [random_programs.outcome((seed, k)) for k in range(40)]
    assert not [outcome.text for outcome in outcomes if outcome.silent]
    assert sum(outcome.needless for outcome in outcomes) <= 1


def test_the_oracle_against_a_closed_form():
    fields = ("power at start", (0.0, 1.0), 1.0, (0, 0, 0, 0), 0.0, 0.5, (1.25, 0, 0, 0, 0), ())
    value = oracle.exact(oracle.Case("rl", 1, 2, 0, *fields), 0.25)
    assert_close(value, gamma(1.5) / gamma(0.25) * 0.25**-0.75, 1e-15)
