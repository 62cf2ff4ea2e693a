# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # What the IR is
#
# A Green's function in imaginary time is an integral over its spectrum ρ(ω). For fermions at
# inverse temperature β, with a spectrum inside [−ωmax, ωmax],
#
# > G(τ) = −∫ K(τ, ω) ρ(ω) dω, where K(τ, ω) = exp(−τω) / (1 + exp(−βω)).
#
# Think of K as a matrix, and take its singular value decomposition. In the variables
# x = 2τ/β − 1 and y = ω/ωmax it depends on a single number, Λ = βωmax:
#
# > K(x, y) = Σ s_l u_l(x) v_l(y).
#
# The functions u_l and v_l are the *intermediate representation* (IR). They stand between
# imaginary time and real frequency.

# %%
import matplotlib.pyplot as plt
import numpy as np

import irbasis_loader as ir

b = ir.load("F", 100.0, eps=1e-12)
print(b)

# %% [markdown]
# `eps` drops the terms with s_l/s_0 below it. The few that remain give back the kernel:

# %%
x = y = np.linspace(-1, 1, 201)
kernel = np.exp(-b.lambda_ * np.outer(x, y) / 2) / (2 * np.cosh(b.lambda_ * y / 2))
kernel_error = np.abs((b.u(x).T * b.s) @ b.v(y) - kernel).max()
print(f"{b.size} terms, largest error {kernel_error:.0e}")

# %% [markdown]
# ## The basis at different Λ
#
# The singular values fall at least exponentially. Each u_l and v_l has l zeros, like an
# orthogonal polynomial, and as Λ → 0 they become the Legendre polynomials, up to sign.


# %%
def show_basis(lambda_: float) -> None:
    basis = ir.load("F", lambda_, eps=1e-12)
    x = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 1001))  # dense near the ends
    y = np.linspace(-1, 1, 1001) ** 3  # dense near zero

    figure, (left, middle, right) = plt.subplots(1, 3, figsize=(8, 2.6), layout="constrained")
    figure.suptitle(f"Λ = {lambda_:.5g}: {basis.size} functions")
    left.semilogy(basis.s / basis.s[0], "k.")
    left.set(xlabel="$l$", ylabel="$s_l/s_0$", xlim=(-2, 90), ylim=(1e-13, 5))
    for l in range(4):
        middle.plot(x, basis.u[l](x), label=f"$l$ = {l}")
        right.plot(y, basis.v[l](y))
    middle.set(xlabel="$x$", ylabel="$u_l$", ylim=(-3, 3))
    right.set(xlabel="$y$", ylabel="$v_l$", ylim=(-5, 5))
    figure.legend(loc="outside right center")
    plt.show()


for lambda_ in (1, 30, 1000):
    show_basis(lambda_)

# %% [markdown]
# As Λ grows, the u_l change fastest near τ = 0 and β, and the v_l near ω = 0. That is where
# a cold system has its structure.
#
# **Move Λ yourself** in <a href="../explorer.html?kernel=F&amp;lambda=100&amp;eps=1e-12">the
# manual's explorer</a>, which needs only a browser. Run as a notebook, this tutorial also has
# a slider here, which redraws the pictures above for any Λ from 0.1 to 10⁴.

# %% tags=["remove-cell", "skip-execution"]
import ipywidgets  # type: ignore[import-untyped]  # noqa: E402

slider = ipywidgets.FloatLogSlider(100, min=-1, max=4, description="Λ", continuous_update=False)
_ = ipywidgets.interact(show_basis, lambda_=slider)

# %% [markdown]
# ## Why it is compact
#
# `FiniteTempBasis` holds the same functions in physical units: U_l(τ), S_l and V_l(ω).
# Put the expansion of K into the integral, and you get
#
# > G(τ) = Σ G_l U_l(τ), with G_l = −S_l ρ_l and ρ_l = ∫ V_l(ω) ρ(ω) dω.
#
# The ρ_l of a normalised spectrum stay bounded, however sharp its peaks. So the G_l fall like
# the S_l, *whatever the model*. Here are a metal and an insulator, beside the coefficients of the
# same G(τ) in Legendre polynomials.

# %%
basis = ir.FiniteTempBasis("F", beta=500.0, wmax=1.0, eps=1e-12)

spectra = {
    "semicircle": basis.v.overlap(lambda w: 2 / np.pi * np.sqrt(1 - w**2)),
    "poles at ω = ±0.8": (basis.v(-0.8) + basis.v(0.8)) / 2,
}
needed = {}
_, panels = plt.subplots(1, 2, figsize=(8, 3), sharey=True, layout="constrained")
for panel, (name, rho_l) in zip(panels, spectra.items(), strict=True):
    g_l = -basis.s * rho_l
    polynomial_l = ir.ir_to_legendre(g_l, basis, size=120)
    for label, coefficients in (("IR", g_l), ("Legendre", polynomial_l)):
        relative = np.abs(coefficients) / np.abs(coefficients).max()
        needed[name, label] = np.flatnonzero(relative > 1e-8)[-1] + 1
        # Both spectra are even in ω, so the odd coefficients vanish.
        panel.semilogy(np.arange(0, relative.size, 2), relative[::2], ".", label=label)
    panel.semilogy(basis.significance, "k-", linewidth=0.8, label="$S_l/S_0$")
    panel.set(title=name, xlabel="$l$", ylim=(1e-13, 5))
    print(f"{name}: {needed[name, 'IR']} IR or {needed[name, 'Legendre']} Legendre for 8 digits")
panels[0].set(ylabel="$|G_l|$, relative to the largest")
panels[1].legend()
plt.show()

# %% [markdown]
# To try a spectrum of your own, drag the peaks in
# <a href="../explorer.html?view=spectrum&amp;lambda=500">the explorer's second view</a>.
#
# ## Exercises
#
# **1.** You cool a system down by a factor of ten. How many more functions do you need for
# `eps=1e-8`? Try Λ = 10, 100, …, 10⁷.

# %% tags=["hide-cell"] jupyter={"source_hidden": true}
sizes = [ir.load("F", 10.0**power, eps=1e-8).size for power in range(1, 8)]
print("sizes:", sizes)
print("each decade adds:", np.diff(sizes))
print("The size grows like log Λ. A uniform mesh in τ grows like Λ.")

# %% [markdown]
# **2.** Measure how far u_3 is from the normalised Legendre polynomial √(7/2) P_3 at Λ = 1, 0.1
# and 0.01. With which power of Λ does the difference vanish?

# %% tags=["hide-cell"] jupyter={"source_hidden": true}
p_3 = np.sqrt(7 / 2) * (5 * x**3 - 3 * x) / 2
distances = [np.abs(ir.load("F", small).u[3](x) - p_3).max() for small in (1, 0.1, 0.01)]
power = np.log10(distances[-2] / distances[-1])
print(*(f"{distance:.1e}" for distance in distances), f"fall like Λ to the power {power:.2f}")
