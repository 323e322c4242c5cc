# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 3. The turbo loop, and what goes wrong without extrinsics
#
# The equalizer knows the channel and nothing of the code; the decoder knows the code and nothing of the channel. In a
# turbo receiver they take turns. The equalizer uses the decoder's soft bits to subtract the echoes, and so gives the
# decoder better soft bits. First, a transmitter for 32 frames.

# %%
import matplotlib.pyplot as plt
import numpy as np

import turbo_eq as te

rng = np.random.default_rng(0)
code, qpsk = te.ConvolutionalCode((0o7, 0o5)), te.Constellation.qam(4)
taps = te.load_channel("proakis-c").taps
noise_variance = 10 ** (-7 / 10)  # one message bit a symbol, so Eb/N0 is 7 dB

message = rng.integers(0, 2, (32, 2046))
coded = code.encode(message)
order = rng.permutation(coded.shape[1])  # the interleaver
symbols = qpsk.map(coded[:, order])
noise = rng.normal(scale=np.sqrt(noise_variance / 2), size=(*symbols.shape, 2)) @ [1, 1j]
received = np.fft.ifft(np.fft.fft(symbols) * np.fft.fft(taps, symbols.shape[1])) + noise  # circulant, by lesson 1

# %% [markdown]
# The whole receiver is the loop below. Each block returns **extrinsic** LLRs: all that it now believes of a bit, less
# what it was told of that very bit. With `echo=1` each block passes on its whole belief instead, which looks harmless.


# %%
def receive(echo, iterations=10):
    """The BER after each iteration, and the BER that the decoder's own confidence implies."""
    prior, actual, believed = np.zeros(coded.shape), [], []
    for _ in range(iterations):
        from_equalizer = te.Lmmse().equalize(received, taps, noise_variance, qpsk, prior) + echo * prior
        to_decoder = from_equalizer[:, np.argsort(order)]
        decoded = code.decode(to_decoder)
        prior = (decoded.extrinsic + echo * to_decoder)[:, order]
        actual.append(np.mean(decoded.bits != message))
        believed.append(np.mean(1 / (1 + np.exp(abs(decoded.posterior)))))
    return np.array(actual), np.array(believed), decoded.posterior * (1 - 2 * message)


runs = {"extrinsic LLRs": receive(echo=0), "whole beliefs": receive(echo=1)}
for name, (actual, believed, _) in runs.items():
    print(f"Passing {name}: BER {actual[-1]:.1e}, while the decoder believes {believed[-1]:.1e}.")

# %%
figure, axes = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained", sharey=True)
for ax, (name, (actual, believed, _)) in zip(axes, runs.items(), strict=True):
    iteration = np.arange(1, len(actual) + 1)
    ax.semilogy(iteration, np.where(actual > 0, actual, np.nan), "o-", label="counted")
    ax.semilogy(iteration, believed, "--", label="what the decoder believes")
    ax.set(title=f"passing {name}", xlabel="iteration", ylabel="BER", ylim=(1e-6, 0.5))
    ax.legend()
plt.show()

# %% [markdown]
# With extrinsics the errors vanish, and the decoder's opinion of itself stays about right. With whole beliefs, each
# block hears its own guess come back and takes it for fresh evidence, as with a rumour. Confidence grows and accuracy
# does not. The bits to the left of zero below are wrong, and the receiver is certain of them.

# %%
figure, ax = plt.subplots(figsize=(7, 3.4), layout="constrained")
for name, (_, _, towards_truth) in runs.items():
    ax.hist(towards_truth.ravel(), np.linspace(-41, 41, 42), log=True, alpha=0.5, label=name)
ax.set(xlabel="final LLR, positive if right", ylabel="message bits")
ax.legend()
plt.show()

# %% [markdown]
# ## Exercise
#
# Extrinsics stop the direct echo, and the interleaver stops the indirect one. Replace `order` with
# `np.arange(coded.shape[1])` and run the lesson again. What happens with `echo=0`, and by which route does a block now
# hear itself?
