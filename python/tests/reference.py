"""Matrices from their definitions, and SciPy's direct solves."""

import numpy as np
import scipy.linalg
import scipy.sparse

GAMMA = np.array(
    [
        [[0, 0, 0, 1j], [0, 0, 1j, 0], [0, -1j, 0, 0], [-1j, 0, 0, 0]],
        [[0, 0, 0, -1], [0, 0, 1, 0], [0, 1, 0, 0], [-1, 0, 0, 0]],
        [[0, 0, 1j, 0], [0, 0, 0, -1j], [-1j, 0, 0, 0], [0, 1j, 0, 0]],
        [[0, 0, 1, 0], [0, 0, 0, 1], [1, 0, 0, 0], [0, 1, 0, 0]],
    ]
)


def noise(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def chain(n):
    return scipy.sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n)).tocsr()


def direct(matrix, b, shifts):
    dense = matrix.toarray() if scipy.sparse.issparse(matrix) else matrix
    return np.array([scipy.linalg.solve(dense + s * np.eye(len(dense)), b) for s in shifts])


def residuals(matrix, b, shifts, x):
    norms = [np.linalg.norm(b - matrix @ y - s * y) for s, y in zip(shifts, x, strict=True)]
    return np.array(norms) / np.linalg.norm(b)


def assert_close(found, expected, within=1e-8):
    assert found.shape == expected.shape
    assert np.linalg.norm(found - expected) <= within * np.linalg.norm(expected)


def hops(links, edges):
    """For each link: its site, the site ahead, its direction, and it times its edge factor."""
    extents = links.shape[:4]
    for site in np.ndindex(extents):
        for mu in range(4):
            ahead = list(site)
            ahead[3 - mu] = (site[3 - mu] + 1) % extents[3 - mu]
            yield site, tuple(ahead), mu, links[site][mu] * (1 if ahead[3 - mu] else edges[mu])


def wilson(links, mass, mu_twisted=0.0, edges=(1, 1, 1, -1)):
    n = links.size // 3
    hopping = np.zeros((*links.shape[:4], 12) * 2, complex)
    for site, ahead, mu, link in hops(links, edges):
        hopping[site][(slice(None), *ahead)] += np.kron(np.eye(4) - GAMMA[mu], link)
        hopping[ahead][(slice(None), *site)] += np.kron(np.eye(4) + GAMMA[mu], link.conj().T)
    return np.diag(4 + mass + 1j * mu_twisted * gamma5(n)) - hopping.reshape(n, n) / 2


def staggered(links, mass):
    n = links.size // 12
    forward = np.zeros((*links.shape[:4], 3) * 2, complex)
    for site, ahead, mu, link in hops(links, (1, 1, 1, -1)):
        forward[site][(slice(None), *ahead)] += (-1) ** sum(site[::-1][:mu]) * link
    forward = forward.reshape(n, n)
    return mass * np.eye(n) + (forward - forward.conj().T) / 2


def gamma5(n):
    return np.tile(np.repeat([1.0, -1.0], 6), n // 12)
