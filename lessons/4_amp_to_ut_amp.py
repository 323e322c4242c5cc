# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 4. From AMP to UT-AMP
#
# Equalizing is solving $y = Ax + \text{noise}$ when something is known of each entry of $x$; here, that it is $\pm 1$.
# Approximate message passing (AMP) alternates two cheap steps. A linear step turns the residual into $q$, which looks
# like $x$ plus Gaussian noise of variance $\tau_q$. A **denoiser** then uses what is known of each entry.

# %%
import matplotlib.pyplot as plt
import numpy as np

import turbo_eq as te

rng = np.random.default_rng(0)
size, noise_variance = 512, 0.02
x = rng.choice([-1.0, 1.0], size)
noise = rng.normal(scale=np.sqrt(noise_variance), size=size)


def solve(A, y, gains, onsager=1.0, steps=20):
    """The mean squared error after each step. `gains` is λ: how strongly each row of A hears the errors of x."""
    estimate, tau_x, s, errors = np.zeros(size), 1.0, np.zeros(size), []
    for _ in range(steps):
        tau_p = tau_x * gains
        p = A @ estimate - onsager * tau_p * s  # the Onsager term takes out the last step's echo
        s = (y - p) / (tau_p + noise_variance)
        tau_q = 1 / np.mean(gains / (tau_p + noise_variance))
        q = estimate + tau_q * (A.conj().T @ s).real
        estimate = np.tanh(q / tau_q)  # the denoiser: the mean of ±1, given q
        tau_x = np.mean(1 - estimate**2)
        errors.append(max(np.mean((estimate - x) ** 2), 1e-6))
    return errors


def amp(A, **options):
    """Every row is taken to have the average gain."""
    return solve(A, A @ x + noise, np.full(size, np.mean(A**2) * size), **options)


def ut_amp(A, **options):
    """With A = U Λ V, solve Uᴴy = Λ V x + Uᴴ noise, and give each row its own gain."""
    U, singular, V = np.linalg.svd(A)
    return solve(singular[:, None] * V, U.T @ (A @ x + noise), singular**2, **options)


def show(curves, title):
    _, ax = plt.subplots(figsize=(7, 3.4), layout="constrained")
    for (name, errors), style in zip(curves.items(), ("o-", "x--", "s-"), strict=False):
        ax.semilogy(np.arange(1, len(errors) + 1), errors, style, label=name)
    ax.set(title=title, xlabel="step", ylabel="mean squared error (floored)", xticks=range(0, 21, 5))
    ax.legend()
    plt.show()


# %% [markdown]
# AMP was derived for a matrix of independent random entries, and there it is superb. The **Onsager term** is the
# extrinsic rule of lesson 3 in another dress: without it, the estimate hears its own echo, and the loop breaks down.

# %%
random = rng.normal(size=(size, size)) / np.sqrt(size)
on_random = {"AMP": amp(random), "AMP without the Onsager term": amp(random, onsager=0)}
show(on_random, "A matrix of independent entries")

# %% [markdown]
# A channel is nothing like that. Its circulant matrix amplifies some directions far more than the average gain that
# AMP assumes, so AMP overshoots in them and swings from side to side. UT-AMP (Guo and Xi, arXiv 1504.04799) first
# rotates the problem so that each row is one such direction, and tracks a variance for each.

# %%
taps = te.load_channel(0.85 ** np.arange(16)).taps
channel = np.column_stack([np.roll(np.pad(taps, (0, size - len(taps))), shift) for shift in range(size)])
U, singular, V = np.linalg.svd(channel)
rotated = solve(singular[:, None] * V, U.T @ (channel @ x + noise), np.full(size, np.mean(singular**2)))
on_channel = {"AMP": amp(channel), "rotated, one gain": rotated, "UT-AMP": ut_amp(channel)}
show(on_channel, "A channel of 16 decaying echoes")
for name, errors in on_channel.items():
    print(f"{name}: mean squared error {errors[-1]:.2g}")

# %% [markdown]
# The first two curves coincide: the rotation alone changes nothing, and the gain for each row is what helps. For a
# circulant matrix the rotation is the DFT (lesson 1), so a step costs two FFTs and needs no SVD. Put the decoder's soft
# bits into the denoiser, and this is the turbo equalizer `ut-amp`. It beats `lmmse` because it uses the constellation
# between its linear steps, and not only the decoder's advice. Expect a warning that plain `amp` diverged.
#
# One thing is added to the paper. UT-AMP's q still holds some of the symbol's own prior, and a decoder must never hear
# its own opinion back (lesson 3). So `ut-amp` takes one LMMSE step from UT-AMP's estimate, and demaps that.
# `ut-amp:inner=1` is the paper's algorithm alone.

# %%
link = te.Link(channel="proakis-c", symbols=1024)
results = te.simulate(link, equalizers=["amp", "lmmse", "ut-amp"], ebn0_db="4:0.5:7", frames=96)
results.plot()
plt.show()

# %% [markdown]
# ## Exercise
#
# Run `amp` and `ut_amp` on `random + 0.1`, a matrix whose entries have a mean. Plot its singular values beside those of
# `random`. Which of them defeats AMP, and why does UT-AMP not mind?
