"""Black boxes with many settings, on simulated counts: `mdiq certify` against the same command on CHSH counts.

Each bound stands beside that of the best test of two settings a side within the same counts: once as the true
probabilities pick it, and once as the counts do. The second is no valid bound, since it keeps the luckiest of many.
"""

import json
import os
import subprocess
import sys
import tempfile
from itertools import combinations
from pathlib import Path

import numpy as np

import mdiq
from mdiq import simulation

VISIBILITY = 0.93
TRIALS = 2000
JOBS = [("bell", 2, 2), ("bell", 3, 3), ("bell", 5, 5), ("bell", 8, 8), ("bell", 6, 10), ("steering", 20, 20)]


def simulated(first, second):
    """The probabilities and counts `[a, b, x, y]` of a Werner state behind polarisers at these angles in degrees."""
    correlations = VISIBILITY * np.cos(2 * np.radians(np.subtract.outer(first, second)))
    table = (1 + np.multiply.outer([[1, -1], [-1, 1]], correlations)) / 4
    scenario = mdiq.Scenario(mdiq.Untrusted(len(first), 2), mdiq.Untrusted(len(second), 2))
    return table, simulation.sample_counts(scenario, table, TRIALS).n


def best_two_settings(table):
    """The settings of the greatest CHSH value."""
    correlations = table[0, 0] + table[1, 1] - table[0, 1] - table[1, 0]

    def chsh(settings):
        own = correlations[np.ix_(*settings)]
        return np.abs(own.sum() - 2 * own).max()

    pairs = [list(combinations(range(count), 2)) for count in correlations.shape]
    return max(((x, y) for x in pairs[0] for y in pairs[1]), key=chsh)


def certified(experiment, n, first, second, settings):
    """The bound from the counts at these settings, and the processor's seconds for the whole command."""
    lines = ["angle A,angle B,N++,N+-,N-+,N--"]
    for x in settings[0]:
        for y in settings[1]:
            cells = ",".join(f"{count:.0f}" for count in n[:, :, x, y].ravel())
            lines.append(f"{first[x]:g},{second[y]:g},{cells}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "counts.csv")
        path.write_text("\n".join(lines))
        options = ["--experiment", experiment, "--fair-sampling", "--inputs", "polariser", "--json"]
        before = os.times()
        output = subprocess.check_output([sys.executable, "-m", "mdiq", "certify", path, *options])
        after = os.times()
    seconds = after.children_user + after.children_system - before.children_user - before.children_system
    return json.loads(output)[0]["lower_bound"], seconds


print(
    "| test | seconds | times CHSH | bound | two settings | two, with hindsight |\n|---|---|---|---|---|---|"
)
baseline = None
for experiment, *shape in JOBS:
    first = 90 * np.arange(shape[0]) / shape[0]
    second = 90 * (np.arange(shape[1]) + 0.5) / shape[1]
    table, n = simulated(first, second)
    bound, seconds = certified(experiment, n, first, second, [range(count) for count in shape])
    baseline = baseline or seconds
    others = [certified(experiment, n, first, second, best_two_settings(each))[0] for each in (table, n)]
    bounds = " | ".join(f"{each:.3f}" for each in (bound, *others))
    name = f"{experiment}, {shape[0]} by {shape[1]}"
    print(f"| {name} | {seconds:.1f} | {seconds / baseline:.1f} | {bounds} |", flush=True)
