"""The spectral function of a site in graphene, at 400 energies from one Krylov space.

python spectral_function.py [PLOT]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
from scipy.sparse import block_array, eye_array, kron

import multishift

L, WIDTH = 72, 0.08
energies = np.linspace(-3.6, 3.6, 400)

# The honeycomb lattice: a site hops to the other sublattice in its own cell and in two more.
one, step = eye_array(L), eye_array(L, k=1) + eye_array(L, k=1 - L)
hops = kron(one, one) + kron(step, one) + kron(one, step)
H = -block_array([[None, hops], [hops.T, None]])

# A(E) = Im <0| (H - E - iη)⁻¹ |0> / π.
site = np.zeros(H.shape[0])
site[0] = 1
result = multishift.solve(H, site, -energies - 1j * WIDTH, tol=1e-8)
spectral = result.x[:, 0].imag / np.pi
print(f"{len(energies)} energies in {result.iterations.max()} iterations of {result.method}")

# The same from the two bands, ±|1 + exp(ik₁) + exp(ik₂)|.
phases = np.exp(2j * np.pi * np.arange(L) / L)
band = np.abs(1 + phases[:, None] + phases).ravel()
distances = energies[:, None] - np.concatenate([band, -band])
exact = (WIDTH / np.pi / (distances**2 + WIDTH**2)).mean(axis=1)
assert result.success and np.abs(spectral - exact).max() < 1e-7

plt.plot(energies, spectral, label="multishift")
plt.plot(energies[::8], exact[::8], "k.", label="sum over the bands")
plt.ylim(0, 0.37)
plt.xlabel("energy $E/t$")
plt.ylabel("$A(E)$")
plt.title(rf"Graphene with {H.shape[0]} sites, $\eta = {WIDTH}\,t$")
plt.legend()
plt.savefig(sys.argv[1] if len(sys.argv) > 1 else "spectral_function.png")
