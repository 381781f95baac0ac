"""A smooth surface through a few noisy replays: a Gaussian process over the margins' levels.

Money is in shares of the loss, which is what the plan's design earns less in its replays than in hindsight.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel

from twin.arrays import Floats

NOISES = (0.01, 0.03, 0.06, 0.12, 0.24)
"""The standard deviations that the noise in a design's mean replay may have.

They run from almost none to more than a step can gain. Each is weighted by its marginal likelihood.
"""
SWING, SMOOTH_STEPS = 0.3, 2.5
"""The kernel's standard deviation about the prior, and its length scale in steps. No design can gain more than 1."""
HALF_WASTED_STEPS = 4
"""The number of steps at which the prior takes half of their cost as wasted.

A first step earns back most of its cost, since the profit in hindsight is flat at its optimum.
"""
GUESSED_GAIN = 0.3
"""The share of the loss that ample buffers win back in the prior. It sets where the search looks first."""


@dataclass(frozen=True, eq=False)
class Surface:
    """The fit of gains to levels.

    `costs` are those of a step on each margin, and `gains` were measured at the rows of `levels`.
    """

    costs: Floats
    is_buffer: Floats
    levels: Floats
    gains: Floats

    def prior(self, levels: Floats) -> Floats:
        wasted = (levels**2 / (np.abs(levels) + HALF_WASTED_STEPS)) @ self.costs
        buffered = (1 - np.exp(-levels / 2)) @ self.is_buffer / max(self.is_buffer.sum(), 1)
        return np.asarray(GUESSED_GAIN * buffered - wasted)

    def at(self, levels: Floats, pending: Floats | None = None) -> tuple[Floats, Floats, float]:
        """The gain and its standard deviation at each row, and the noise. `pending` rows are about to be replayed."""
        kernel = ConstantKernel(SWING**2, "fixed") * RBF(SMOOTH_STEPS, "fixed")

        def process(noise: float, rows: Floats, values: Floats) -> GaussianProcessRegressor:
            return GaussianProcessRegressor(kernel, alpha=noise**2, optimizer=None).fit(rows, values)

        fits = [process(noise, self.levels, self.gains - self.prior(self.levels)) for noise in NOISES]
        weights = softmax([fit.log_marginal_likelihood_value_ for fit in fits])
        noise, known = float(weights @ NOISES), self.levels if pending is None else np.vstack([self.levels, pending])
        deviation = process(noise, known, np.zeros(len(known))).predict(levels, return_std=True)[1]
        return self.prior(levels) + weights @ [fit.predict(levels) for fit in fits], deviation, noise
