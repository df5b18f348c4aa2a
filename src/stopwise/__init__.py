"""Exact coverage and run length of stopping rules for stochastic simulation.

The names below are the public interface. The modules they come from are not.
"""

from stopwise.analysis.analyze import Analysis as Analysis
from stopwise.analysis.analyze import analyze as analyze
from stopwise.analysis.bootstrap import Bootstrap as Bootstrap
from stopwise.analysis.bootstrap import bootstrap as bootstrap
from stopwise.analysis.driving.monitor import Monitor as Monitor
from stopwise.analysis.driving.report import RunMetric as RunMetric
from stopwise.analysis.driving.report import RunResult as RunResult
from stopwise.analysis.driving.run import run as run
from stopwise.analysis.metric import Metric as Metric
from stopwise.core.errors import ModelError as ModelError
from stopwise.core.errors import NoExactMethodError as NoExactMethodError
from stopwise.core.errors import StopwiseWarning as StopwiseWarning
from stopwise.data.autoregressive import AR1 as AR1
from stopwise.data.base import Data as Data
from stopwise.data.bernoulli import Bernoulli as Bernoulli
from stopwise.data.exponential import Exponential as Exponential
from stopwise.data.from_function import FromFunction as FromFunction
from stopwise.data.from_scipy import FromScipy as FromScipy
from stopwise.data.lognormal import Lognormal as Lognormal
from stopwise.data.mm1 import MM1 as MM1
from stopwise.data.normal import Normal as Normal
from stopwise.data.normal_inverse_gaussian import NormalInverseGaussian as NormalInverseGaussian
from stopwise.data.pareto import Pareto as Pareto
from stopwise.data.resample import Resample as Resample
from stopwise.data.uniform import Uniform as Uniform
from stopwise.exact.coverage import clear_cache as clear_cache
from stopwise.exact.coverage import coverage as coverage
from stopwise.exact.variance import SampleVariance as SampleVariance
from stopwise.exact.variance import sample_variance as sample_variance
from stopwise.planning.calibrate import Calibration as Calibration
from stopwise.planning.calibrate import calibrate as calibrate
from stopwise.planning.compare import Comparison as Comparison
from stopwise.planning.compare import compare as compare
from stopwise.planning.curve import Curve as Curve
from stopwise.planning.curve import curve as curve
from stopwise.planning.design import Candidate as Candidate
from stopwise.planning.design import Design as Design
from stopwise.planning.design import design as design
from stopwise.planning.size import SampleSize as SampleSize
from stopwise.planning.size import size as size
from stopwise.planning.worst_case import WorstCase as WorstCase
from stopwise.planning.worst_case import worst_case as worst_case
from stopwise.results.performance import Agreement as Agreement
from stopwise.results.performance import ExactResult as ExactResult
from stopwise.results.performance import SimulatedResult as SimulatedResult
from stopwise.results.stopping_time import StoppingTime as StoppingTime
from stopwise.rules.base import Rule as Rule
from stopwise.rules.chow_robbins import ChowRobbins as ChowRobbins
from stopwise.rules.fixed_size import FixedSize as FixedSize
from stopwise.rules.kurtosis_bound import KurtosisBound as KurtosisBound
from stopwise.rules.look_ahead import LookAhead as LookAhead
from stopwise.rules.moment_doubling import MomentDoubling as MomentDoubling
from stopwise.rules.proportion import Proportion as Proportion
from stopwise.rules.sequential import Sequential as Sequential
from stopwise.rules.two_stage import TwoStage as TwoStage
from stopwise.rules.variance_doubling import VarianceDoubling as VarianceDoubling
from stopwise.simulation.failure_map import FailureMap as FailureMap
from stopwise.simulation.failure_map import failure_map as failure_map
from stopwise.simulation.simulate import simulate as simulate

__version__ = "0.1.0"
