import math

import numpy as np
import pytest

from turbo_eq.equalizers.names import parse_equalizers
from turbo_eq.link.link import Link
from turbo_eq.link.runner import BatchRunner


def combined_ber(branch_snrs):
    """BER of maximal-ratio combining over Rayleigh branches with these mean Eb/N0, equal or all different."""
    roots = np.sqrt(branch_snrs / (1 + branch_snrs))
    if len(roots) == 1:
        return (1 - roots[0]) / 2
    if roots[0] == roots[1]:
        return ((1 - roots[0]) / 2) ** 2 * (2 + roots[0])
    return np.sum(branch_snrs / (branch_snrs - branch_snrs[::-1]) * (1 - roots) / 2)


@pytest.mark.parametrize(("antennas", "eigenvalues"), [("1x1", [1]), ("1x2", [1, 1]), ("1x2:rx=0.8", [1.8, 0.2])])
def test_uncoded_ber_on_flat_rayleigh_fading_equals_the_closed_form(antennas, eigenvalues):
    link = Link(code="none", channel="rayleigh:1", symbols=16, blocks=16, antennas=antennas)
    runner = BatchRunner(link, parse_equalizers("lmmse")[0], iterations=1, early_stop=False, seed=0)
    rates = np.concatenate([runner.run(5.0, batch).bit_errors[0] / link.message_bits for batch in range(300)])
    expected = combined_ber(10**0.5 * np.array(eigenvalues))
    assert rates.mean() == pytest.approx(expected, abs=4 * rates.std() / math.sqrt(len(rates)))
