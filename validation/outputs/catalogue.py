"""The kinds of output on which the rules for an unknown shape are validated."""

import math

from outputs import models
from scipy import stats

import stopwise as sw


def lognormal(log_sd):
    return sw.Lognormal(1, math.sqrt(math.expm1(log_sd**2)))


# Each is a source, or a model whose runs are to be pooled.
ORDINARY = {
    "Normal": sw.Normal(1, 1),
    "Uniform": sw.Uniform(1, 1),
    "Exponential": sw.Exponential(),
    "Gamma, shape 0.25": sw.FromScipy(stats.gamma(0.25)),
    "Weibull, shape 0.5": sw.FromScipy(stats.weibull_min(0.5)),
    "Lognormal, log-s.d. 1": lognormal(1),
    "Lognormal, log-s.d. 1.5": lognormal(1.5),
    "Pareto, shape 3.1": sw.Pareto(),
    "Pareto, shape 2.5": sw.Pareto(2.5),
    "Normal-inverse Gaussian": sw.NormalInverseGaussian(1, 1),
    "Student's t, 3 degrees of freedom": sw.FromScipy(stats.t(3, loc=2)),
    "Beta(5, 0.5), skewed to the left": sw.FromScipy(stats.beta(5, 0.5)),
    "Poisson, mean 0.2": sw.FromScipy(stats.poisson(0.2)),
    "0 or 1, with p = 0.1": sw.Bernoulli(0.1),
    "Normal, 5% of runs 10 s.d. higher": models.with_outliers(0.05, 10),
    "M/M/1 queue: mean wait": models.mean_wait,
    "M/G/1 queue: mean wait": models.mean_wait_with_lognormal_service,
    "M/M/1 queue: long waits": models.long_waits,
    "Loss system: lost calls": models.lost_calls,
    "(s, S) inventory: cost": models.inventory_cost,
    "(s, S) inventory: lost sales": models.lost_sales,
    "Newsvendor: profit": models.newsvendor_profit,
    "Project network: length": models.project_length,
    "Epidemic: final size": models.epidemic_size,
    "Option: payoff": models.option_payoff,
    "Importance weights": models.importance_weights,
    "Insurance: claims": models.insurance_claims,
}
# No goal is set for these.
EXTREME = {"Lognormal, log-s.d. 2": lognormal(2), "Pareto, shape 2.1": sw.Pareto(2.1)}
RARE = {
    "Normal, 2% of runs 20 s.d. higher": models.with_outliers(0.02, 20),
    "Normal, 0.5% of runs 100 s.d. higher": models.with_outliers(0.005, 100),
    "Cost with a 1% chance of a large loss": models.cost_with_a_rare_loss,
    "Insured less uninsured, paired": models.insured_less_uninsured,
}
# The outputs that have a rare outcome, each with the values of `rarest` to try. The goal is for the last. In
# the inventory model 5% of runs have a shortage that stands out, and 2% one that costs over ten times the
# standard deviation of a run without any.
RAREST = dict(zip(RARE, ([0.02], [0.005], [0.01], [0.01]), strict=True))
RAREST["(s, S) inventory: cost"] = [0.05, 0.02]


def source(entry, pool):
    return entry if isinstance(entry, sw.Data) else models.pooled(entry, pool)
