# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Why analytic continuation is ill-posed
#
# Simulations give G(τ), but experiments measure the spectrum ρ(ω). In the IR, the way back looks
# like a mere division:
#
# > G_l = −S_l ρ_l, so ρ(ω) = −Σ (G_l / S_l) V_l(ω).
#
# The trouble is that S_l falls exponentially. What makes G(τ) easy to compress makes ρ(ω) hard
# to recover.
#
# ## Two spectra, one Green's function
#
# Our model has a narrow peak between two broad bands.

# %%
import matplotlib.pyplot as plt
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import nnls

import irbasis_loader as ir


def spectrum(omega: ArrayLike) -> NDArray[np.float64]:
    weight, centre, width = np.array([[0.4, -1.6, 0.5], [0.2, 0.0, 0.15], [0.4, 1.4, 0.5]]).T
    z = np.subtract.outer(omega, centre) / width
    return np.exp(-(z**2) / 2) @ (weight / width) / np.sqrt(2 * np.pi)


basis = ir.FiniteTempBasis("F", beta=20.0, wmax=4.0, eps=1e-15)
omega = np.linspace(-basis.wmax, basis.wmax, 801)
tau = np.linspace(0, basis.beta, 401)
rho_l = basis.v.overlap(spectrum)
g_l = -basis.s * rho_l

# %% [markdown]
# Now put deep ripples on it. The new spectrum is still positive, and nobody would mistake it for
# the first. Yet the two Green's functions nearly coincide.


# %%
def rippled(omega: ArrayLike) -> NDArray[np.float64]:
    depth = 0.8 * (1 - np.exp(-((np.abs(omega) / 1.2) ** 4)))
    return spectrum(omega) * (1 + depth * np.cos(np.multiply(20, omega)))


change = (-basis.s * basis.v.overlap(rippled) - g_l) @ basis.u(tau)
print(f"G(τ) changes by at most {np.abs(change).max():.0e}")

_, (left, middle, right) = plt.subplots(1, 3, figsize=(8, 2.6), layout="constrained")
left.plot(omega, rippled(omega), "C1", omega, spectrum(omega), "C0")
left.set(xlabel="$ω$", ylabel="$ρ(ω)$")
middle.plot(tau, g_l @ basis.u(tau), "C0", tau, g_l @ basis.u(tau) + change, "C1--")
middle.set(xlabel="$τ$", ylabel="$G(τ)$")
right.plot(tau, change, "k")
right.set(xlabel="$τ$", ylabel="difference in $G(τ)$")
plt.show()

# %% [markdown]
# ## Noise, divided by S_l
#
# The U_l are orthonormal, so white noise on G(τ) puts the same error σ on every G_l. The error
# of ρ_l is then σ/S_l, and it soon exceeds ρ_l itself.

# %%
unit_noise = np.random.default_rng(1).normal(size=basis.size)
sigma = 1e-5
noisy_l = g_l + sigma * unit_noise

_, (left, right) = plt.subplots(1, 2, figsize=(8, 3), layout="constrained")
left.semilogy(np.abs(g_l), "k.", label="exact")
left.semilogy(np.abs(noisy_l), "C3+", label="noisy")
left.axhline(sigma, color="C3", linewidth=0.8, label="noise level")
left.set(xlabel="$l$", ylabel="$|G_l|$")
left.legend()
right.semilogy(np.abs(rho_l), "k.")
right.semilogy(np.abs(noisy_l / basis.s), "C3+")
right.semilogy(sigma / basis.s, "C3", linewidth=0.8)
right.set(xlabel="$l$", ylabel="$|ρ_l| = |G_l| / S_l$")
plt.show()

# %% [markdown]
# ## What can be recovered
#
# The simplest cure is to stop the sum where the signal meets the noise. Here we keep the l with
# S_l > 100σ, so that each ρ_l is known to 0.01.

# %%
kept, errors = {}, {}
_, panels = plt.subplots(1, 3, figsize=(8, 2.8), sharey=True, layout="constrained")
for panel, noise in zip(panels, (1e-3, 1e-5, 1e-7), strict=True):
    size = kept[noise] = np.count_nonzero(basis.s > 100 * noise)
    recovered = (-(g_l + noise * unit_noise) / basis.s)[:size] @ basis.v[:size](omega)
    errors[noise] = np.sqrt(np.mean((recovered - spectrum(omega)) ** 2))
    panel.fill_between(omega, spectrum(omega), color="0.85", label="exact")
    panel.plot(omega, recovered, label="recovered")
    panel.set(xlabel="$ω$", title=f"σ = {noise:.0e}: {size} terms")
    print(f"σ = {noise:.0e}: {size} terms, rms error {errors[noise]:.3f}")
panels[0].set(ylabel="$ρ(ω)$")
panels[0].figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
plt.show()

# %% [markdown]
# A hundred times less noise costs 10⁴ times more Monte Carlo samples, and buys only a few
# more terms. The V_l have their zeros closest together around ω = 0, so the resolution is best
# there and poor at high energy.
#
# The data say nothing about the remaining ρ_l. Maximum entropy, sparse modelling and the other
# methods differ in what they assume about them.
#
# ## Exercises
#
# **1.** For σ = 10⁻⁵, plot the rms error of the recovered spectrum against the number of terms.
# Where is the minimum, and what happens if you keep them all?

# %% tags=["hide-cell"] jupyter={"source_hidden": true}
partial_sums = np.cumsum((-noisy_l / basis.s)[:, None] * basis.v(omega), axis=0)
rms = np.sqrt(np.mean((partial_sums - spectrum(omega)) ** 2, axis=1))
best = rms.argmin() + 1
print(f"{best} terms give an error of {rms.min():.3f}; all {basis.size} give {rms[-1]:.0e}")

plt.figure(figsize=(6, 3), layout="constrained")
plt.semilogy(np.arange(1, basis.size + 1), rms, ".-")
plt.gca().set(xlabel="terms", ylabel="rms error of $ρ(ω)$")
plt.show()

# %% [markdown]
# **2.** A spectrum is never negative. Is that knowledge enough? Fit the noisy G_l with
# non-negative weights at the points `omega`, using `scipy.optimize.nnls`.

# %% tags=["hide-cell"] jupyter={"source_hidden": true}
weights, misfit = nnls(-basis.s[:, None] * basis.v(omega) / sigma, noisy_l / sigma, maxiter=10**5)
print(f"No: {np.count_nonzero(weights)} sharp poles fit the data within their error bars,")
print(f"with χ² = {misfit**2:.0f} for {basis.size} coefficients.")

plt.figure(figsize=(6, 3), layout="constrained")
plt.fill_between(omega, spectrum(omega), color="0.85", label="exact $ρ(ω)$")
plt.vlines(omega[weights > 0], 0, weights[weights > 0], label="weights of the poles")
plt.xlabel("$ω$")
plt.legend()
plt.show()
