"""Herbst and Bocklisch's equations, written out literally. Slow, and independent of the product."""

import numpy as np


def membership(x, r, left, right):
    """Eq. 1. Each side is (b, c, d); an infinite d is the crisp limit."""
    b, c, d = left if x < r else right
    if np.isinf(d):
        return float(abs(x - r) <= c)
    return 1 / (1 + (1 / b - 1) * (abs(x - r) / c) ** d)


def conjunction(mu_a, n_a, mu_b, n_b):
    """Eq. 8. A truth value of weight 0 has no say."""
    terms = [(n, mu) for n, mu in ((n_a, mu_a), (n_b, mu_b)) if n > 0]
    if not terms:
        return 1.0
    if any(mu == 0 for _, mu in terms):
        return 0.0
    return 1 / (1 / (n_a + n_b) * sum(n / mu for n, mu in terms))


def automaton(samples, sets, weights, rotation=None):
    """Eq. 15: mu(t, tau) after each sample. `sets[channel][stage]` is (r, left, right)."""
    channels, stages = np.shape(weights)
    before, states = [None] * stages, []
    for x in samples:
        now = []
        for tau in range(stages):
            mu, n = (before[tau - 1], np.sum(weights[:, :tau])) if tau else (1.0, 0.0)
            if mu is not None:  # footnote 5: else the stream is shorter than the path
                away = x - [sets[c][tau][0] for c in range(channels)]
                away = away if rotation is None else rotation[tau] @ away
                for c in range(channels):
                    own = 0.0 if np.isnan(away[c]) else membership(away[c], 0, *sets[c][tau][1:])
                    mu, n = conjunction(mu, n, own, weights[c, tau]), n + weights[c, tau]
            now.append(mu)
        before = now
        states.append([mu or 0.0 for mu in now])
    return np.array(states)


def fitted_membership(samples, centre, tolerance, weights, gains):
    """The conjunction (eq. 3) of one prefix, after a weighted least-squares fit of each channel."""
    penalty = 0.0
    for x, r, c, w in zip(samples.T, centre, tolerance, weights, strict=True):
        x, r, c, w = (row[: len(samples)][w[: len(samples)] > 0] for row in (x, r, c, w))
        if np.isnan(x).any():
            return 0.0
        if len(x):
            root = np.sqrt(w) / c
            x = x - x[0]
            scale = np.linalg.lstsq(np.column_stack([x * root, root]), r * root)[0][0]
            scale = np.clip(scale, 1 / gains[1], 1 / gains[0])
            shift = np.average(r - scale * x, weights=root**2)
            penalty += np.sum(w * ((scale * x + shift - r) / c) ** 2)
    total = np.sum(weights[:, : len(samples)])
    return 1 / (1 + penalty / total) if total else 1.0
