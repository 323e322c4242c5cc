"""Error against iteration, on one matrix of each family."""

import matplotlib.pyplot as plt
import numpy as np
from amp_experiment import BOUND, FAMILIES, SOLVERS, STEPS, STYLES, Trial, figure

SHOWN = np.unique(np.geomspace(1, STEPS, 40).round().astype(int))  # enough for a logarithmic axis


def measure():
    for name, family in FAMILIES.items():
        trial = Trial(name, family.standard, seed=0)
        for step in (1, STEPS):
            yield {"family": name, "solver": BOUND, "step": step, "error_db": trial.error_db(trial.known_support())}
        for solver in SOLVERS:
            errors = trial.error_db(trial.solve(solver, keep_iterates=True).history.mean)
            for step in [*SHOWN[len(errors) > SHOWN], len(errors)]:
                yield {"family": name, "solver": solver, "step": step, "error_db": errors[step - 1]}


def draw(table):
    picture, panels = plt.subplots(2, 2, figsize=(9.5, 7.5), sharey=True)
    for axes, (name, family) in zip(panels.flat, FAMILIES.items(), strict=True):
        for solver, style in STYLES.items():
            rows = table[(table.family == name) & (table.solver == solver)]
            axes.semilogx(rows.step, rows.error_db, label=solver, markevery=[-1], markerfacecolor="none", **style)
        axes.set(title=f"{name}: {family.parameter} {family.standard:,g}", xlabel="step", ylim=(-65, 45))
    picture.supylabel("error ‖x̂ − x‖² / ‖x‖² in dB", fontsize=9)
    picture.suptitle("One trial of the sparse experiment. A marker shows where a run stopped.")
    picture.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    return picture


if __name__ == "__main__":
    figure("iterations", measure, draw)
