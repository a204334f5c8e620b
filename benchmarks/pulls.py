"""The force of a straight pull against its distance: simulated apples beside real ones."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from benchmarks import FIRST_SEED
from benchmarks.output import publish, table
from benchmarks.stand import Stand
from orchard.geometry import Array

# The records have times and no distances. Each pull was 0.1 m long, and they level off after about 2.5 s.
_SPEED_M_S, _STARTS_AFTER_S = 0.04, 0.5
_SHOWN_M, _SIMULATED_M = 0.14, 0.3
_PICTURE = "out/pulls.png"


def real(path: Path) -> Array:
    """Rows of distance, and of the change in force."""
    record = np.loadtxt(path, delimiter=",")
    times, forces = record[:, 0] - record[0, 0] - _STARTS_AFTER_S, record[:, 1:4]
    rows = np.column_stack([_SPEED_M_S * times, np.linalg.norm(forces - forces[times < 0].mean(axis=0), axis=1)])
    return rows[(times > 0) & (rows[:, 0] < _SHOWN_M)]


def simulated(seed: int) -> Array:
    stand = Stand("fingers", seed=seed)
    stand.move((0, 0, 0))
    stand.grip()
    return stand.move((0, 0, -_SIMULATED_M), _SPEED_M_S)


def _row(name: str, pulls: list[Array]) -> list[object]:
    distances, peaks = np.array([pull[pull[:, 1].argmax()] for pull in pulls]).T
    spreads = (
        " / ".join(f"{value:.0f}" for value in np.percentile(each, (10, 50, 90)))
        for each in (peaks, 1000 * distances, peaks / distances)
    )
    return [name, len(pulls), *spreads]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("records", type=Path, help="data/datasets/5_real_fall21_x1/PICK of github.com/velasale/PickApp")
    folder = parser.parse_args().records
    picked, slipped = (
        [real(path) for path in sorted(folder.glob(f"*/{end}/*wrench.csv"))] for end in ("success", "failed")
    )
    if not picked:
        parser.error(f"{folder} has no records")
    ours = [simulated(FIRST_SEED + n) for n in range(len(picked) + len(slipped))]
    groups = {"real, came off": picked, "real, slipped from the hand": slipped, "simulated": ours}
    figure, plots = plt.subplots(1, len(groups), figsize=(11, 3.4), sharey=True, layout="constrained")
    for plot, (name, pulls) in zip(plots, groups.items(), strict=True):
        for pull in pulls:
            plot.plot(1000 * pull[:, 0], pull[:, 1], color="tab:blue", linewidth=0.7, alpha=0.6)
        plot.set(title=name, xlabel="distance pulled, mm", xlim=(0, 1000 * _SHOWN_M))
    plots[0].set(ylabel="force, N", ylim=(0, None))
    columns = "", "pulls", "peak, N", "reached at, mm", "N/m up to there"
    note = "Each is the tenth percentile, the median and the ninetieth."
    publish("pulls", [table("Straight pulls", columns, [_row(*group) for group in groups.items()], note)])
    figure.savefig(_PICTURE, dpi=90)


if __name__ == "__main__":
    main()
