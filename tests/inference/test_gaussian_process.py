import numpy as np

from rt_ddm.inference.numerics.gaussian_process import LENGTHS, NUGGETS, GaussianProcess

ROWS, COLUMNS = np.log([1, 2, 3, 5, 8, 16]), np.linspace(-2, 1, 5)
NOISE = (np.linspace(1, 3, 6), np.linspace(4, 1, 5))
Y = np.sin(ROWS)[:, None] * np.cos(COLUMNS) + 3 + 0.05 * np.random.default_rng(0).standard_normal((6, 5))


def dense_kernel(rows, columns, lengths):
    """Between a grid's points and the data's, point by point."""
    here, there = (np.array([(r, c) for r in a for c in b]) for a, b in ((rows, columns), (ROWS, COLUMNS)))
    scaled = np.sqrt(5) * np.abs(here[:, None] - there[None]) / lengths
    return np.prod((1 + scaled + scaled**2 / 3) * np.exp(-scaled), axis=2)


def dense_fit(lengths, nugget):
    inverse = np.linalg.inv(dense_kernel(ROWS, COLUMNS, lengths) + nugget * np.diag(np.outer(*NOISE).ravel()))
    mean = inverse.sum(axis=0) @ Y.ravel() / inverse.sum()
    variance = (Y.ravel() - mean) @ inverse @ (Y.ravel() - mean) / Y.size
    return inverse, mean, variance, Y.size * np.log(variance) - np.linalg.slogdet(inverse)[1]


def test_equals_a_dense_textbook_process():
    process = GaussianProcess.fit(ROWS, COLUMNS, Y, NOISE)
    lengths = (process.rows.length, process.columns.length)
    inverse, mean, variance, _ = dense_fit(lengths, process.nugget)
    rows, columns = np.array([0.3, 1.0, 3.0]), np.array([-1.7, 0.0])
    cross = dense_kernel(rows, columns, lengths)
    spread = 1 - np.sum(cross @ inverse * cross, axis=1) + (1 - cross @ inverse.sum(axis=1)) ** 2 / inverse.sum()
    np.testing.assert_allclose(process.mean(Y, rows, columns).ravel(), mean + cross @ inverse @ (Y.ravel() - mean))
    np.testing.assert_allclose(process.uncertainty(rows, columns).ravel(), variance * spread, rtol=1e-6)


def test_chooses_the_likeliest_hyperparameters():
    process = GaussianProcess.fit(ROWS, COLUMNS, Y, NOISE)
    spans = np.array([np.ptp(ROWS), np.ptp(COLUMNS)])
    best = min(dense_fit(spans * (a, b), nugget)[3] for a in LENGTHS for b in LENGTHS for nugget in NUGGETS)
    assert dense_fit((process.rows.length, process.columns.length), process.nugget)[3] < best + 1e-6
