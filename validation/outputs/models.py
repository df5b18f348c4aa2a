"""Small simulation models, each of which gives the outputs of many runs at once.

Their means are not known, so `pooled` lets a large number of runs stand for a model.
"""

import numpy as np

import stopwise as sw


def pooled(model, runs):
    """A source that draws from this many runs of the model. The mean to be covered is theirs."""
    return sw.Resample(model(np.random.default_rng(2024), runs))


def _waits(rng, size, customers, utilization, service):
    """Each customer's wait at a single server that starts idle, by Lindley's recursion."""
    wait = np.zeros(size)
    for _ in range(customers):
        yield wait
        wait = np.maximum(wait + service() - rng.exponential(1 / utilization, size), 0)


def mean_wait(rng, size):
    """The mean wait of 100 customers in an M/M/1 queue at a utilization of 0.8."""
    return sum(_waits(rng, size, 100, 0.8, lambda: rng.exponential(1, size))) / 100


def mean_wait_with_lognormal_service(rng, size):
    """The same for 50 customers at 0.6, whose service times have a log-s.d. of 1."""
    return sum(_waits(rng, size, 50, 0.6, lambda: rng.lognormal(-0.5, 1, size))) / 50


def long_waits(rng, size):
    """How many of 100 customers wait for over 8 service times, at 0.7. In most runs none does."""
    return sum(1.0 * (wait > 8) for wait in _waits(rng, size, 100, 0.7, lambda: rng.exponential(1, size)))


def lost_calls(rng, size):
    """How many of 100 calls find all 5 lines busy, at an offered load of 2."""
    free_at, clock, lost = np.zeros((5, size)), np.zeros(size), np.zeros(size)
    for _ in range(100):
        clock += rng.exponential(0.5, size)
        line = free_at.argmin(axis=0), np.arange(size)
        busy = free_at[line] > clock
        free_at[line] = np.where(busy, free_at[line], clock + rng.exponential(1, size))
        lost += busy
    return lost


def _inventory(rng, size):
    """The cost and the lost sales of 26 weeks under an (s, S) = (40, 90) policy, with lumpy demand."""
    stock, on_order = np.full(size, 90.0), np.zeros(size)
    cost, lost = np.zeros((2, size))
    for _ in range(26):
        demand = rng.negative_binomial(3, 0.23, size)
        short = np.maximum(demand - stock, 0)
        stock += on_order - demand + short  # last week's order arrives at the end of this one
        on_order = np.where(stock < 40, 90 - stock, 0)
        cost += 32 * (on_order > 0) + 0.2 * stock + 25 * short
        lost += short
    return cost, lost


def inventory_cost(rng, size):
    return _inventory(rng, size)[0]


def lost_sales(rng, size):
    return _inventory(rng, size)[1]


def newsvendor_profit(rng, size):
    """The profit on 80 papers, which in most runs are all sold. Its long tail is the lower one."""
    return 3 * np.minimum(rng.gamma(10, 10, size), 80) - 80


def project_length(rng, size):
    """The longest of three paths through five tasks."""
    a, b, c, d, e = rng.lognormal(0, 0.6, (5, size))
    return np.maximum.reduce([a + b, c + d, a + e + d])


def epidemic_size(rng, size):
    """The final size of a Reed-Frost epidemic among 200 people. It dies out about one time in three."""
    susceptible, infected = np.full(size, 199), np.ones(size, int)
    while infected.any():
        infected = rng.binomial(susceptible, -np.expm1(-1.65 * infected / 200))
        susceptible -= infected
    return 200.0 - susceptible


def option_payoff(rng, size):
    """A call that ends in the money about one time in twenty."""
    return np.maximum(100 * np.exp(rng.normal(-0.02, 0.2, size)) - 136, 0)


def importance_weights(rng, size):
    """The terms of an estimate of P(Z > 4), from a normal distribution that is shifted too far, to 5.5."""
    z = rng.normal(5.5, 1, size)
    return 1e5 * (z > 4) * np.exp(5.5**2 / 2 - 5.5 * z)


def insurance_claims(rng, size):
    """The sum of a Poisson number of claims, two on average, each of a gamma distribution."""
    return rng.gamma(0.5 * rng.poisson(2, size), 10)


def with_outliers(chance, height):
    """Standard normal values, of which this share is `height` higher."""
    return lambda rng, size: rng.normal(10, 1, size) + height * (rng.random(size) < chance)


def cost_with_a_rare_loss(rng, size):
    """A cost near 100, and in 1% of runs a loss near 1,000."""
    return rng.normal(100, 10, size) + (rng.random(size) < 0.01) * rng.gamma(9, 1000 / 9, size)


def insured_less_uninsured(rng, size):
    """What insurance adds to that cost, run by run: a premium near 5, less the loss. Its mean is −5."""
    return rng.normal(5, 1, size) - (rng.random(size) < 0.01) * rng.gamma(9, 1000 / 9, size)
