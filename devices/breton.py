"""Sensor noise after Breton and Kovatchev, JDST 2(5):853, 2008, as simglucose 0.2.11 makes it."""

from functools import cache

import numpy as np

from cosim.kernel.actor import Floats
from cosim.kernel.clock import MINUTE_MS
from cosim.spec.base import key

from .cgm import Cgm, CgmSettings, Limit

KNOT_MS = 15 * MINUTE_MS
SPANS = 10
"""Knot intervals under one spline. Neighbouring splines share a knot."""
BATCH_KNOTS = 10 * SPANS
_SPLINES = np.add.outer(range(0, BATCH_KNOTS, SPANS), range(SPANS + 1))
AUTOCORRELATION = 0.7
# The Johnson distribution of the error.
XI_MG_DL, LAMBDA_MG_DL, GAMMA, DELTA = -5.47, 15.9574, -0.5444, 1.6898


@cache
def _cubics() -> Floats:
    """From the knots' values to each span's cubic, highest power first."""
    from scipy.interpolate import CubicSpline

    spline = CubicSpline(np.arange(SPANS + 1), np.eye(SPANS + 1), bc_type="not-a-knot")
    return np.array(spline.c.transpose(2, 1, 0).reshape(SPANS + 1, -1))


class BretonSettings(CgmSettings):
    """The range defaults to that of simglucose's Dexcom and GuardianRT sensors."""

    lowest_mg_dl: Limit = key("A lower value reads as this.", 39.0)
    highest_mg_dl: Limit = key("A higher value reads as this.", 600.0)


class Breton(Cgm):
    """Breton and Kovatchev's skewed, autocorrelated noise, as in simglucose."""

    Settings = BretonSettings

    def setup(self) -> None:
        super().setup()
        self._latent = float(self.random.standard_normal())
        self._first_knot = -BATCH_KNOTS
        self._spans: list[tuple[float, ...]] = []

    def _next_batch(self) -> None:
        latents = [self._latent]
        for innovation in self.random.standard_normal(BATCH_KNOTS).tolist():
            # Breton and Kovatchev's AR(1) process: e(k) = 0.7 (e(k-1) + v(k)), v ~ N(0, 1).
            latents.append(AUTOCORRELATION * (latents[-1] + innovation))
        self._latent = latents[-1]
        # Their Johnson transform of it: xi + lambda sinh((e - gamma) / delta).
        knots_mg_dl = XI_MG_DL + LAMBDA_MG_DL * np.sinh((np.array(latents) - GAMMA) / DELTA)
        # simglucose joins the 15 min values by a not-a-knot cubic spline.
        cubics = knots_mg_dl[_SPLINES] @ _cubics()
        self._spans = list(zip(*cubics.reshape(BATCH_KNOTS, 4).T.tolist(), strict=True))
        self._first_knot += BATCH_KNOTS

    def measure(self, interstitial_mg_dl: float, age_ms: int) -> float:
        elapsed_ms = self._uptime.now_ms
        knot = elapsed_ms // KNOT_MS
        while knot >= self._first_knot + BATCH_KNOTS:
            self._next_batch()
        cubic, square, linear, constant = self._spans[knot - self._first_knot]
        x = elapsed_ms % KNOT_MS / KNOT_MS
        return interstitial_mg_dl + ((cubic * x + square) * x + linear) * x + constant
