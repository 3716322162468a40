"""Small p-median problems, and their exact solutions."""

import numpy as np
from scipy import optimize, sparse
from scipy.spatial.distance import cdist


def scattered(count, seed=0):
    rng = np.random.default_rng(seed)
    return rng.uniform(0, 60, (count, 2)), rng.uniform(1, 100, count)


def exact_cost(xy, people, sites, count, fixed=0, capacity=None):
    """The p-median's integer program. The first `fixed` sites are open."""
    n, m = len(xy), len(sites)
    eye, ones = sparse.identity, np.ones
    rules = [
        optimize.LinearConstraint(
            sparse.hstack([sparse.kron(eye(n), ones((1, m))), np.zeros((n, m))]), 1, 1
        ),
        optimize.LinearConstraint(
            sparse.hstack([eye(n * m), -sparse.kron(ones((n, 1)), eye(m))]), -np.inf, 0
        ),
        optimize.LinearConstraint(np.r_[np.zeros(n * m), ones(m)], count + fixed, count + fixed),
    ]
    if capacity:
        rules.append(
            optimize.LinearConstraint(
                sparse.hstack([sparse.kron(people[None], eye(m)), np.zeros((m, m))]), 0, capacity
            )
        )
    cost, is_site = (
        np.r_[(people[:, None] * cdist(xy, sites)).ravel(), np.zeros(m)],
        np.r_[np.zeros(n * m), ones(m)],
    )
    bounds = optimize.Bounds(np.r_[np.zeros(n * m), np.arange(m) < fixed], 1)
    return (
        optimize.milp(cost, constraints=rules, integrality=is_site, bounds=bounds).fun
        / people.sum()
    )
