# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 5. Reading an EXIT chart
#
# One number says how good some soft bits are: their **mutual information** with the bits that were sent, from 0
# (useless) to 1 (certain). For Gaussian LLRs of deviation $\sigma$ it is the function $J(\sigma)$, so we can make up
# soft bits of any quality that we like.

# %%
import matplotlib.pyplot as plt
import numpy as np

import turbo_eq as te

rng = np.random.default_rng(0)


def made_up(bits, information):
    """LLRs that hold this much information on the bits."""
    deviation = te.j_inverse(information)
    return (1 - 2.0 * bits) * deviation**2 / 2 + deviation * rng.normal(size=bits.shape)


code = te.ConvolutionalCode((0o7, 0o5))
coded = code.encode(rng.integers(0, 2, (16, 2046)))
figure, axes = plt.subplots(1, 3, figsize=(10, 2.8), layout="constrained")
for ax, information in zip(axes, (0.1, 0.5, 0.9), strict=True):
    llr = made_up(coded, information)
    ax.hist([llr[coded == 0], llr[coded == 1]], 60, histtype="stepfilled", alpha=0.5)
    ax.set(title=f"{te.mutual_information(llr, coded):.2f} bits", xlabel="LLR", yticks=[])
plt.show()

# %% [markdown]
# Feed such LLRs to one block, alone, and measure the information in its extrinsic output. That is its **transfer
# curve**. The decoder returns little until its input reaches the code's rate, 1/2, and then nearly everything.

# %%
given = np.linspace(0.05, 0.95, 10)
returned = [te.mutual_information(code.decode(made_up(coded, each)).extrinsic, coded) for each in given]

# %% [markdown]
# The EXIT chart (ten Brink, 2001) draws the equalizer's curve, and the decoder's with its axes swapped, since one's
# output is the other's input. Our own ten points fall on the black curve. The loop starts at the origin, goes **up** to
# the equalizer's curve, **across** to the decoder's, and so on. It climbs for as long as there is a tunnel between
# them. Less noise lifts the equalizer's curve, and leaves the decoder's where it is.
#
# The information can also be read from the LLRs' sizes alone, if they keep their promise (lesson 2). A warning tells
# where the two estimates part: here `lmmse` grows a little too sure of itself on the way up.

# %%
link = te.Link(channel="proakis-c", symbols=8192)
chart = te.exit_chart(link, equalizers="lmmse", ebn0_db=[4, 6.5], iterations=12)
ax = chart.plot()
ax.plot(returned, given, "ko")
plt.show()
print(chart)

# %% [markdown]
# At 4 dB the curves cross early, and no number of iterations helps. At 6.5 dB the staircase gets through. Between them
# lies the Eb/N0 at which the tunnel opens, and just above it the BER falls off a cliff: the **waterfall**. The narrower
# the tunnel, the more steps it takes. The curves still meet near the top right corner, where all echoes have been
# cancelled and only noise is left, so the BER ends on the curve of the same code without interference.

# %%
prediction = te.predict(link, equalizers="lmmse", ebn0_db="3.5:0.1:7.5", iterations=30)
ax = prediction.plot(by_iteration=True, bounds="union")
ax.axvline(chart.thresholds["lmmse"], color="black")
ax.text(chart.thresholds["lmmse"], 2e-7, "the tunnel opens ", ha="right")
plt.show()

# %% [markdown]
# ## Exercise
#
# Draw the chart for `code="conv:133,171"`, a much stronger code. Its curve is flatter. Does the tunnel open earlier or
# later, and where does the staircase end? Then set `priors="erasure"`, and integrate `chart.decoder_curve()` with
# `np.trapezoid` for both codes. What does the area tell you about the price of a flat curve?
