"""The eigenvalues of UT-AMP's error recursion in the unit circle, with the paper's bound and the corrected one."""

import matplotlib.pyplot as plt
import numpy as np
from amp_experiment import figure

from turbo_eq import amp

NOISE_VARIANCE = 0.01
MATRICES = {
    "Gaussian, square 64 × 64": amp.nonzero_mean_matrix(64, 64, 0),
    "Gaussian, wide 32 × 64": amp.nonzero_mean_matrix(32, 64, 0),
    "condition number 100, tall 96 × 64": amp.ill_conditioned_matrix(96, 64, 100),
}


def measure():
    for name, A in MATRICES.items():
        result = amp.analyze_convergence(A, NOISE_VARIANCE, amp.GaussianPrior())
        for eigenvalue in result.eigenvalues:
            yield {"matrix": name, "alpha": result.alpha, "real": eigenvalue.real, "imaginary": eigenvalue.imag}


def draw(table):
    picture, panels = plt.subplots(1, 3, figsize=(9.5, 4.5), sharey=True)
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 200))
    for axes, name in zip(panels, MATRICES, strict=True):
        rows = table[table["matrix"] == name]
        alpha, radius = rows["alpha"][0], np.hypot(rows["real"], rows["imaginary"]).max()
        axes.plot(circle.real, circle.imag, color="black", linewidth=1, label="unit circle")
        axes.plot(radius * circle.real, radius * circle.imag, color="#0072b2", label="spectral radius √(α · max β)")
        axes.plot(alpha * circle.real, alpha * circle.imag, "--", color="0.5", label="α, the paper's bound")
        axes.plot(rows["real"], rows["imaginary"], ".", color="#d7191c", markersize=5, label="eigenvalues")
        axes.set(title=f"{name}\nα = {alpha:.3f}, radius {radius:.3f}", xlabel="real part", aspect="equal")
    panels[0].set_ylabel("imaginary part")
    picture.suptitle(f"UT-AMP with prior variance 1 and σ² = {NOISE_VARIANCE}")
    picture.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    return picture


if __name__ == "__main__":
    figure("eigenvalues", measure, draw)
