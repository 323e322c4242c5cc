# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 1. Why a prefix makes the channel circulant
#
# A multipath channel adds echoes: $y_n = \sum_l h_l\, x_{n-l}$. So the first samples of a block hold the end of the
# block before it, which the receiver does not want to know about. The cure is to send the end of *this* block first.

# %%
import matplotlib.pyplot as plt
import numpy as np

import turbo_eq as te

rng = np.random.default_rng(0)
taps = te.load_channel("proakis-c").taps
size, memory = 12, len(taps) - 1


def through_channel(earlier, block, prefix):
    """Send two blocks, the second with a prefix, and return the second's samples without the prefix."""
    train = np.concatenate([earlier, block[len(block) - prefix :], block])
    start = len(earlier) + prefix
    return np.convolve(train, taps)[start : start + len(block)]


def matrix(prefix):
    """Column k is what the block's samples hear of symbol k: first of the earlier block, then of their own."""
    return np.column_stack([through_channel(unit[:size], unit[size:], prefix) for unit in np.eye(2 * size)])


# %% [markdown]
# Draw who hears whom. Without a prefix, a corner of the matrix lies in the earlier block. A prefix as long as the
# channel's memory moves that corner into the block itself. Each row is then the row above, turned by one place: the
# matrix is **circulant**.

# %%
figure, axes = plt.subplots(1, 3, figsize=(11, 2.6), layout="constrained", sharey=True)
for ax, prefix in zip(axes, (0, 2, memory), strict=True):
    ax.imshow(matrix(prefix), cmap="Blues", extent=(-size, size, size, 0))
    ax.axvline(0, color="black")
    ax.set(title=f"prefix {prefix}", xlabel="earlier block | this block")
axes[0].set_ylabel("received sample")
plt.show()

# %% [markdown]
# Every circulant matrix has the same eigenvectors, the complex sinusoids. The DFT $F$ therefore makes it diagonal, and
# the diagonal is the DFT of the taps: $Y_k = H_k X_k$. One tangled problem has become `size` separate ones.

# %%
dft = np.fft.fft(np.eye(size), norm="ortho")
response = np.fft.fft(taps, size)
figure, axes = plt.subplots(1, 3, figsize=(11, 3.2), layout="constrained")
for ax, prefix in zip(axes[:2], (0, memory), strict=True):
    transformed = dft @ matrix(prefix)[:, size:] @ dft.conj().T
    ax.imshow(abs(transformed), cmap="Blues", norm="log", vmin=1e-3)
    ax.set(title=f"$|F H F^H|$, prefix {prefix}", xlabel="frequency sent", ylabel="frequency received")
axes[2].stem(abs(response))
axes[2].set(title="the diagonal: $|H_k|$", xlabel="frequency k")
plt.show()

mismatch = abs(transformed - np.diag(response)).max()
print(f"With the prefix, the matrix differs from diag(H) by {mismatch:.0e}.")

# %% [markdown]
# So why not divide by $H_k$ and be done? Without noise that is perfect. But this channel almost erases some
# frequencies, and dividing by almost nothing blows the noise up. The remaining lessons are about doing better.

# %%
qpsk = te.Constellation.qam(4)
earlier, block = qpsk.map(rng.integers(0, 2, (2, 512)))
received = through_channel(earlier, block, memory)
noise = rng.normal(scale=0.002, size=(len(block), 2)) @ [1, 1j]
clouds = {
    "received": received,
    "divided by H, no noise": np.fft.ifft(np.fft.fft(received) / np.fft.fft(taps, len(block))),
    "divided by H, faint noise": np.fft.ifft(np.fft.fft(received + noise) / np.fft.fft(taps, len(block))),
}
figure, axes = plt.subplots(1, 3, figsize=(10, 3.4), layout="constrained")
for ax, (title, cloud) in zip(axes, clouds.items(), strict=True):
    ax.plot(cloud.real, cloud.imag, ".")
    ax.set(title=title, xlim=(-3, 3), ylim=(-3, 3), aspect="equal", xlabel="real", ylabel="imaginary")
plt.show()

# %% [markdown]
# ## Exercise
#
# Shorten the prefix in the last cell to `memory - 1`. Before you run it: how many received samples change? Why are
# nearly all the symbols disturbed after the division, even without noise?
