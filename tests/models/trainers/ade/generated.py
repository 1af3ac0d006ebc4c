"""Generated datasets with known answers."""

import numpy as np


def mackey_glass(count, start=0.9):
    """Hwang's eq. 17, in Euler steps of a tenth."""
    x = [0.0] * 170 + [start]
    for _ in range(10 * (count + 200)):
        x.append(x[-1] + 0.1 * (0.2 * x[-171] / (1 + x[-171] ** 10) - 0.1 * x[-1]))
    return np.array(x[::10][-count:])


def with_dummies(seed, count=50):
    """Hwang's eq. 14, beside two inputs that play no part."""
    x = np.random.default_rng(seed).uniform(1, 5, (4, count))
    return {f"x{k}": values for k, values in enumerate(x, 1)} | {"y": (1 + x[0] ** -2 + x[1] ** -1.5) ** 2}


def boiler(count=400, seed=0):
    """It trips on the row after one with `heat` above 75, where `flow` was below 3 two rows before that."""
    rng = np.random.default_rng(seed)
    heat, flow = rng.uniform(60, 90, count), rng.uniform(1, 5, count)
    return {"heat": heat, "flow": flow, "trip": 1.0 * (np.roll(heat, 1) > 75) * (np.roll(flow, 3) < 3)}
