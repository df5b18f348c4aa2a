"""`LookAhead` against the sim-tools package, on the same positive data."""

import numpy as np
from common import Checks, options
from sim_tools.output_analysis import ReplicationsAlgorithm

import stopwise as sw

arguments, checks = options(__doc__), Checks()


class Replay:
    def __init__(self, values):
        self.values = values

    def single_run(self, replication_number):
        return {"value": self.values[replication_number]}


for shape, relative, look_ahead in ((25, 0.1, 5), (4, 0.1, 5), (9, 0.05, 10), (4, 0.2, 0)):
    rule = sw.LookAhead(relative=relative, min_samples=3, look_ahead=look_ahead, growing=True)
    pairs = []
    for seed in range(10 if arguments.quick else 200):
        values = np.random.default_rng(seed).gamma(shape, size=2000)
        theirs = ReplicationsAlgorithm(
            half_width_precision=relative, look_ahead=look_ahead, replication_budget=1500
        )
        theirs.select(Replay(values), ["value"])
        ours = sw.Monitor(rule)
        ours.add(values)
        pairs.append((ours.samples, theirs.n))
    same = sum(a == b for a, b in pairs)
    line = (
        f"gamma({shape}), {relative:.0%}, look ahead {look_ahead}: "
        f"the same number of runs in {same} of {len(pairs)}"
    )
    checks.add(same == len(pairs), f"{line} studies (mean {np.mean(pairs):.1f})")

checks.finish()
