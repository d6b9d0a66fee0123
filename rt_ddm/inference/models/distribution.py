"""The distribution of D, weighted by scattered intensity: f = sum of w(D) exp(-D (q^2 + qz^2) lag).

An inversion alone turns noise and small misfits into peaks. So the peaks come from fits of one, two and three
log-normal species, of which each must earn its place. The regularised inversion then draws the curve.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls
from scipy.special import softmax

from rt_ddm.data.arrays import Floats, Ints
from rt_ddm.inference.models.joint_fit import JointFit, Solution, sample_doubt, share_doubt, without
from rt_ddm.inference.msd.fit import Fit
from rt_ddm.inference.msd.transport import Transport
from rt_ddm.inference.numerics.sampling import Interval, Sampled

MAX_PEAKS = 3
MIN_GAIN = 12.0  # in chi-squared over the misfit per point, that one more species must bring
FULL_SHARE = 0.2  # a smaller one must bring more in proportion, since crowding and optics mimic small peaks
MIN_SHARE, MIN_RATIO = 0.04, 1.8  # of a peak, and between the D of two
MAX_WIDTH = 1.5  # in log D
MAX_ERROR = 0.5  # of a peak's log D, at 95%
MAX_MISFIT = 10.0  # chi-squared per point
TILT_SPREAD = 2.0  # of a species' log share over the range of q, since larger particles fade sooner
DOUBT, LOSSY_DOUBT = 0.013, 0.12  # relative, of a peak's D, for each peak. A codec lowers the first lags.
PER_DECADE = 12
SMOOTHING_COST = 9.0  # in chi-squared over the misfit per point, that the regularisation may add
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(7)


@dataclass(frozen=True)
class Peak:
    diffusion: Interval  # the median of the species
    sampled: Sampled
    share: Interval


@dataclass(frozen=True)
class Distribution:
    """In px and frames."""

    failure: str = ""
    diffusion: Floats | None = None  # evenly spaced in log D
    weight: Interval | None = None  # sums to 1
    peaks: tuple[Peak, ...] = ()  # the slowest first
    memory: float = 0.0
    width: float = 0.0  # of each species: the standard deviation of log D


class _Species:
    """The parameters are qz^2, the squared width, each log D, and the log share and tilt of all but the first."""

    def __init__(self, joint: JointFit, fit: Fit) -> None:
        self.joint, square = joint, joint.q**2
        information = np.sum(fit.model.point_weights * fit.model.by_log_msd**2, axis=0) + 1e-300
        self.tilt = (square - np.average(square[:, 0], weights=information)) / np.ptp(square)
        self._axial_spread = fit.model.axial_spread[0]
        # Slower ones hardly decay within the run, and faster ones are over before the first lag.
        self.range = np.log([0.3 / (square.max() * joint.lags[-1]), 2 / (np.quantile(square, 0.1) * joint.lags[0])])

    def split(self, parameters: Floats) -> tuple[Floats, Floats, Floats]:
        count = parameters.size // 3
        logs, shares, tilts = np.split(parameters[2:], [count, 2 * count - 1])
        return logs, np.append(0, shares), np.append(0, tilts)

    def decays(self, diffusion: Floats, q_z_squared: float) -> Floats:
        return np.exp(-np.minimum(np.multiply.outer(diffusion, (self.joint.q**2 + q_z_squared) * self.joint.lags), 50))

    def isf(self, parameters: Floats) -> Floats:
        logs, shares, tilts = self.split(parameters)
        decays = self.decays(np.exp(logs[:, None] + np.sqrt(parameters[1]) * _NODES), parameters[0])
        each = np.tensordot(_NODE_WEIGHTS / _NODE_WEIGHTS.sum(), decays, (0, 1))
        return np.sum(softmax(shares[:, None, None] + tilts[:, None, None] * self.tilt, axis=0) * each, axis=0)

    def solve(self, logs: Floats, q_z_squared: float = 0.0) -> Solution:
        more = logs.size - 1
        start = np.concatenate([[q_z_squared, 0.02], np.sort(logs), np.zeros(2 * more)])
        limits = [
            (-0.5 * self.joint.q.min() ** 2, 1),
            (0, MAX_WIDTH**2),
            *[self.range] * logs.size,
            *[(-8, 8)] * (2 * more),
        ]
        prior = np.concatenate(
            [[1 / self._axial_spread], np.zeros(1 + logs.size + more), np.full(more, 1 / TILT_SPREAD)]
        )
        low, high = np.array(limits, float).T
        return self.joint.solve(self.isf, start, (low, high), prior)


def distribution_of(fit: Fit, transport: Transport | None) -> Distribution:
    species = _Species(JointFit(fit), fit)
    lags, points = fit.observed.lags, fit.observed.value.size
    row = min(3, lags.size - 1)
    best = species.solve(np.log([fit.msd.value[row] / lags[row] / 4]))
    for _ in range(MAX_PEAKS - 1):
        logs = species.split(best.parameters)[0]
        starts = [np.append(np.delete(logs, i), logs[i] + np.array([-1, 1])) for i in range(logs.size)]
        starts += [np.append(logs, logs.min() - 2.5), np.append(logs, logs.max() + 2)]
        more = min((species.solve(start, best.parameters[0]) for start in starts), key=lambda one: one.chi_squared)
        gain = (best.chi_squared - more.chi_squared) / max(more.chi_squared / points, 1)
        smallest = softmax(species.split(more.parameters)[1]).min()
        if gain < MIN_GAIN * max(FULL_SHARE / smallest, 1) or not _are_distinct(species, more, fit):
            break
        best = more
    doubt = np.hypot(
        _doubt(fit, transport, species.split(best.parameters)[0]), sample_doubt(fit, np.sqrt(best.parameters[1]))
    )
    peaks, memory = _peaks(species, best, fit, float(doubt))
    if best.chi_squared > MAX_MISFIT * points:
        return Distribution("no mixture of diffusing particles fits the data")
    if not all(np.log(peak.diffusion.high / peak.diffusion.value) < 2 * MAX_ERROR for peak in peaks):
        return Distribution("too little of the decay lies within the measured lags; record for longer")
    return Distribution(
        "", *_inversion(species, best, fit.freedom(memory)), peaks, memory, float(np.sqrt(best.parameters[1]))
    )


def _doubt(fit: Fit, transport: Transport | None, logs: Floats) -> float:
    """Relative. A lone peak has the doubts of D itself too."""
    doubt = LOSSY_DOUBT if fit.observed.lossy else DOUBT
    if logs.size > 1 or not transport:
        return doubt * logs.size
    whole = transport.diffusion
    beyond = ((whole.high - whole.low) / 2) ** 2 - transport.sampled_diffusion.half_width() ** 2
    return float(np.sqrt(doubt**2 + max(beyond, 0) / np.exp(2 * logs[0]) / 2))


def _peaks(species: _Species, solution: Solution, fit: Fit, doubt: float = 0.0) -> tuple[tuple[Peak, ...], float]:
    logs = species.split(solution.parameters)[0]
    # The slowest species decays last, and so sets how long errors last.
    memory = fit.memory * float(np.exp(np.clip(logs.mean() - logs.min(), 0, 3)))
    sampled, peaks = Sampled(solution.parameters, solution.draws, fit.freedom(memory)), []
    medians = sampled.map(lambda values: np.exp(species.split(values)[0]))
    shares = sampled.map(lambda values: softmax(species.split(values)[1]))
    for place in np.argsort(logs):
        diffusion, share = medians[place], shares[place].interval(share_doubt(fit, shares.value[place]) * (doubt > 0))
        bounded = Interval(share.value, *np.clip([share.low, share.high], 0, 1))
        peaks.append(Peak(diffusion.positive_interval(doubt * diffusion.value), diffusion, bounded))
    return tuple(peaks), memory


def _are_distinct(species: _Species, solution: Solution, fit: Fit) -> bool:
    """Each is large enough, well placed, and apart from its neighbours by more than their width."""
    logs, peaks = np.sort(species.split(solution.parameters)[0]), _peaks(species, solution, fit)[0]
    is_inside = species.range[0] + 0.05 < logs[0] and logs[-1] < species.range[1] - 0.05
    is_apart = np.diff(logs).min() > max(np.log(MIN_RATIO), 3 * np.sqrt(solution.parameters[1]))
    return bool(is_inside and is_apart) and all(
        peak.share.value > MIN_SHARE
        and peak.share.low > peak.share.value / 4
        and np.log(peak.diffusion.high / peak.diffusion.value) < MAX_ERROR
        for peak in peaks
    )


def _inversion(species: _Species, solution: Solution, freedom: Ints) -> tuple[Floats, Interval]:
    """Non-negative least squares, with the strongest penalty on curvature that the data allow."""
    joint, parameters = species.joint, solution.parameters
    logs, shares, tilts = species.split(parameters)
    margin = 1.5 + 2 * np.sqrt(parameters[1])
    grid = np.arange(
        max(logs.min() - margin, species.range[0]),
        min(logs.max() + margin, species.range[1]) + 0.1,
        np.log(10) / PER_DECADE,
    )
    shape, amplitude = joint.rise(species.isf(parameters))
    total = np.sum(softmax(shares)[:, None, None] * np.exp(tilts[:, None, None] * species.tilt), axis=0)
    brightness = np.exp(np.interp(grid, np.sort(logs), tilts[np.argsort(logs)])[:, None, None] * species.tilt) / total
    rises = amplitude * brightness * (1 - species.decays(np.exp(grid), parameters[0]) * joint.flow)
    basis, kernel = np.linalg.qr(without(joint.whitened(rises), shape).reshape(grid.size, -1).T)
    data, draws = (without(part, shape).reshape(-1, basis.shape[0]) @ basis for part in (joint.data, joint.draws))
    curvature, stiff = np.diff(np.eye(grid.size + 4), 2, axis=0)[:, 2:-2], 100 * np.linalg.norm(kernel)

    def solved(strength: float, target: Floats) -> Floats:
        matrix = np.vstack([kernel, strength * curvature, np.full(grid.size, stiff)])
        return nnls(matrix, np.concatenate([target, np.zeros(len(curvature)), [stiff]]), maxiter=100 * grid.size)[0]

    strengths = np.linalg.norm(kernel) * np.geomspace(1e-5, 1, 16)
    costs = np.array([np.sum((kernel @ solved(strength, data[0]) - data[0]) ** 2) for strength in strengths])
    allowed = costs.min() + SMOOTHING_COST * max(solution.chi_squared / joint.data.size, 1)
    strength = strengths[np.flatnonzero(costs <= allowed)[-1]]
    weight = solved(strength, data[0])
    moved = np.array([solved(strength, data[0] + draw) - weight for draw in draws[:freedom]])
    bounds = Sampled(weight, moved, freedom).interval()
    return np.exp(grid), Interval(weight / weight.sum(), bounds.low.clip(0), bounds.high)
