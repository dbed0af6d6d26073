import numpy as np

from chebfrac import chebfun

UNIT = [0, 1]
POINTS = np.array([1e-9, 1e-3, 0.3, 0.6, 0.999, 1 - 1e-9])
X = chebfun(lambda t: t, UNIT)


def assert_close(actual, expected, tol=1e-13):
    """The reference data's measure: relative above 1, absolute below; infinities must match."""
    actual, expected = np.broadcast_arrays(actual, expected)
    finite = np.isfinite(expected)
    assert np.array_equal(actual[~finite], expected[~finite])
    errors = np.abs(actual[finite] - expected[finite]) / np.maximum(1, np.abs(expected[finite]))
    assert np.all(errors <= tol), f"error {errors.max():.1e}: {actual} against {expected}"
