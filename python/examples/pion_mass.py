"""The staggered pion is a Goldstone boson: its squared mass vanishes with the quark mass.

python pion_mass.py [PLOT]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import multishift

DIMS, BETA, FIELDS = (6, 6, 6, 16), 5.7, 6
masses = np.array([0.02, 0.04, 0.06, 0.08, 0.1, 0.12])

pions = np.empty((FIELDS, len(masses), DIMS[3]))
for seed in range(FIELDS):
    gauge = multishift.GaugeField.generate(DIMS, BETA, sweeps=30, seed=seed)
    quarks = multishift.propagator(gauge, masses, action="staggered")
    assert quarks.success and quarks.x is not None
    # The Ward identity of chiral symmetry holds on every field: m Σ C(t) = tr D⁻¹(0, 0).
    trace = np.trace(quarks.x[:, :, 0, 0, 0, 0], axis1=1, axis2=2).real
    assert np.allclose(masses * quarks.pion.sum(axis=1), trace, rtol=1e-7)
    pions[seed] = quarks.pion

# Each row leaves out one field, for the jackknife. Near the middle, C(t) ∝ cosh m (t - T/2).
means = (pions.sum(axis=0) - pions) / (FIELDS - 1)
ratios = (means[..., 5] + means[..., 11]) / (2 * means[..., 8])
squares = (np.arccosh(ratios) / 3) ** 2
square, error = squares.mean(axis=0), squares.std(axis=0) * np.sqrt(FIELDS - 1)
slope, intercept = np.polyfit(masses, square, 1)
print(f"(a m_pi)^2 = {slope:.2f} a m + {intercept:.3f}")
assert np.all(np.diff(square) > 0) and abs(intercept) < 0.1 * square[-1]

plt.errorbar(masses, square, error, fmt="o", capsize=3, label=f"{FIELDS} quenched fields")
plt.axline((0, intercept), slope=slope, color="gray", linewidth=1, label="linear fit")
plt.xlim(left=0)
plt.ylim(bottom=0)
plt.xlabel("quark mass $am$")
plt.ylabel(r"$(am_\pi)^2$")
plt.title(rf"Staggered pion on ${DIMS[0]}^3 \times {DIMS[3]}$ at $\beta = {BETA}$")
plt.legend()
plt.savefig(sys.argv[1] if len(sys.argv) > 1 else "pion_mass.png")
