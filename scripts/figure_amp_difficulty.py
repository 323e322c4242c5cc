"""Error against difficulty, for each family of matrices and each solver. Also prints the table of docs/amp.md.

It takes about ten CPU minutes, most of them in swept AMP.
"""

import time

import matplotlib.pyplot as plt
import numpy as np
from amp_experiment import BOUND, COLUMNS, FAMILIES, RATE, ROWS, SNR_DB, SOLVERS, STEPS, STYLES, Trial, figure

TRIALS = 9
CEILING_DB = 5  # an error above 0 dB is worse than the guess x = 0


def measure():
    for name, family in FAMILIES.items():
        for level in family.levels:
            trials = [Trial(name, level, seed) for seed in range(TRIALS)]
            for solver in (BOUND, *SOLVERS):
                errors, steps, seconds, converged, diverged = np.array([run(trial, solver) for trial in trials]).T
                yield {
                    "family": name,
                    "level": level,
                    "solver": solver,
                    "trials": TRIALS,
                    "converged": converged.sum(),
                    "diverged": diverged.sum(),
                    "median_error_db": np.median(errors),
                    "worst_error_db": errors.max(),
                    "median_steps": np.median(steps),
                    "median_seconds": np.median(seconds),
                }


def run(trial, solver):
    if solver == BOUND:
        return trial.error_db(trial.known_support()), 0, 0, True, False
    start = time.process_time()
    estimate = trial.solve(solver)
    seconds = time.process_time() - start
    return trial.error_db(estimate.mean), estimate.iterations, seconds, estimate.converged, estimate.diverged


def draw(table):
    picture, panels = plt.subplots(2, 2, figsize=(9.5, 7.5), sharey=True)
    for axes, (name, family) in zip(panels.flat, FAMILIES.items(), strict=True):
        for solver, style in STYLES.items():
            errors = table.median_error_db[(table.family == name) & (table.solver == solver)]
            axes.plot(np.minimum(errors, CEILING_DB), label=solver, markerfacecolor="none", **style)
        axes.axhspan(0, CEILING_DB + 3, color="0.93", zorder=0)
        axes.set_xticks(range(len(family.levels)), [f"{level:,.10g}" for level in family.levels])
        axes.set(title=name, xlabel=family.parameter, ylim=(-65, CEILING_DB + 3))
        axes.set_yticks([*range(-60, 1, 10), CEILING_DB], [*(f"{tick}" for tick in range(-60, 1, 10)), "failed"])
    picture.supylabel(f"error ‖x̂ − x‖² / ‖x‖² in dB, median of {TRIALS}", fontsize=9)
    picture.suptitle(f"{ROWS} × {COLUMNS}, {RATE:.0%} of x not zero, SNR {SNR_DB} dB, at most {STEPS} steps")
    picture.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    return picture


def print_table(table):
    print("| Solver |", " | ".join(f"{f.parameter} {f.standard:g}" for f in FAMILIES.values()), "|")
    print("| --- " * (len(FAMILIES) + 1) + "|")
    for solver in STYLES:
        rows = table[table.solver == solver]
        cells = [cell(rows[(rows.family == name) & (rows.level == f.standard)][0]) for name, f in FAMILIES.items()]
        print(f"| {solver} |", " | ".join(cells), "|")


def cell(row):
    if row.diverged > row.trials / 2:
        return f"diverged, {row.diverged:g} of {row.trials:g}"
    error = f"{row.median_error_db:+.1f} ({row.worst_error_db:+.0f})".replace("-", "−")
    return error if row.solver == BOUND else f"{error}, {row.median_steps:g} steps, {row.median_seconds:.2f} s"


if __name__ == "__main__":
    print_table(figure("difficulty", measure, draw))
