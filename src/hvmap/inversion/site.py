"""The inversion of one site."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.signal import find_peaks

from hvmap.errors import HvmapError
from hvmap.inversion.bedrock import bedrock_depth_m
from hvmap.inversion.data_terms import DepthTerm, DispersionTerm, LogTerm
from hvmap.inversion.hv_term import HvTerm, fitted_frequencies
from hvmap.inversion.layering import Layering
from hvmap.inversion.neighbours import AverageVelocity, PredictedDepth
from hvmap.inversion.sampler import sample
from hvmap.physics.diffuse_field import diffuse_field_hv
from hvmap.physics.phase_velocity import rayleigh_velocity
from hvmap.physics.profile import Profile
from hvmap.recordings.record import FinishedCurve
from hvmap.spectra.curve import Curve
from hvmap.type_aliases import Floats

# Further below f0, a curve shows tilt and the sensor's own noise more than the ground.
_BELOW_F0, _ABOVE_F0, _FITTED_HZ = (3.0, 1.5), 4.0, (0.5, 20.0)
_LEAST_BAND_RATIO, _FEWEST_FREQUENCIES = 2.0, 8
_LEAST_PEAK = 2.0
# A curve that grows by this factor is rising, beyond its own noise.
_RISE = 1.25


@dataclass(frozen=True, eq=False)
class SiteData:
    """Everything that is known at one place."""

    curve: Curve
    peak_hz: float | None
    """The curve's f0, as it was picked."""
    band_hz: tuple[float, float] | None = None
    hum_hz: Sequence[float] = ()
    """The lines of machines. Around them the curve is not fitted."""
    dispersion: DispersionTerm | None = None
    borehole: DepthTerm | None = None
    log: LogTerm | None = None
    predicted_depth: PredictedDepth | None = None
    borrowed_velocity: AverageVelocity | None = None

    @classmethod
    def of(
        cls,
        finished: FinishedCurve,
        is_sum: bool,
        peak_hz: float,
        band_hz: tuple[float, float] | None,
        hum_hz: Sequence[float] = (),
    ) -> Self:
        """`is_sum` if the powers of the horizontals were added. Without a peak, `peak_hz` is NaN."""
        curve = replace(Curve.from_finished(finished), rock_level=2**0.5 if is_sum else 1.0)
        return cls(curve, float(peak_hz) if peak_hz > 0 else None, band_hz, tuple(hum_hz))

    @property
    def scales(self) -> list[str]:
        """What tells depth from velocity here."""
        own = [name for name in ("dispersion", "borehole", "log") if getattr(self, name)]
        return own + ["neighbours"] * bool(self.predicted_depth or self.borrowed_velocity)

    @cached_property
    def f0_hz(self) -> float | None:
        """The bedrock's resonance: the picked peak, or if that is shallow, the next one down that is not."""
        if not (self.peak_hz and self._is_shallow(self.peak_hz)):
            return self.peak_hz
        tops = find_peaks(np.log(self.curve.amplitude), np.log(_LEAST_PEAK), prominence=np.log(_RISE))[0]
        tops_hz = self.curve.frequency_hz[tops]
        return next(
            (float(hz) for hz in tops_hz[::-1] if hz < self.peak_hz and not self._is_shallow(hz)), None
        )

    def _is_shallow(self, peak_hz: float) -> bool:
        """Below half the bedrock's resonance, a Rayleigh wave travels in the rock and gets little faster."""
        if self.dispersion is None:
            return False
        velocity_m_s = self.dispersion.value
        return velocity_m_s[0] > _RISE * np.interp(peak_hz / 2, self.dispersion.position, velocity_m_s)

    def _usual_band_hz(self) -> tuple[float, float]:
        """From f0 / 3 to 20 Hz, or 4 f0 if higher. A curve that rises again below f0 is cut at its trough."""
        if not self.f0_hz:
            return _FITTED_HZ
        flank_hz = self.f0_hz / np.geomspace(*_BELOW_F0, 30)
        flank = np.interp(flank_hz, self.curve.frequency_hz, self.curve.amplitude)
        trough = flank.argmin()
        low_hz = flank_hz[trough if flank[: trough + 1].max() > _RISE * flank[trough] else 0]
        return low_hz, max(_FITTED_HZ[1], _ABOVE_F0 * self.f0_hz)

    @cached_property
    def hv(self) -> HvTerm:
        """The part of the curve that is fitted."""
        curve = self.curve
        wanted_hz, covered_hz = self.band_hz or self._usual_band_hz(), curve.frequency_hz[[0, -1]]
        low_hz, high_hz = np.clip(wanted_hz, *covered_hz)
        if high_hz < _LEAST_BAND_RATIO * low_hz:
            raise HvmapError(
                "the curve runs from {:.3g} to {:.3g} Hz, and holds less than an octave of the band from "
                "{:.3g} to {:.3g} Hz. Choose another band.".format(*covered_hz, *wanted_hz)
            )
        ln_error = np.zeros(len(curve.mean))
        if curve.ln_std is not None and curve.window_count:
            ln_error = curve.ln_std / curve.exponent / np.sqrt(curve.window_count)
        centre_hz = self.f0_hz or low_hz
        fitted_hz = fitted_frequencies(np.array([low_hz, high_hz]), centre_hz, self.hum_hz)
        if len(fitted_hz) < _FEWEST_FREQUENCIES:
            raise HvmapError(f"machine hum covers the band from {low_hz:.3g} to {high_hz:.3g} Hz. Widen it.")
        return HvTerm.at(fitted_hz, centre_hz, curve.frequency_hz, curve.amplitude, ln_error)


def compile_kernels() -> None:
    """Compile the numba kernels. Once, before workers are forked, so that each need not do it for itself."""
    profiles = Layering.for_site(1.0, 1.0, 10.0).profiles(np.zeros((1, Layering.parameters)))
    for kernel in (diffuse_field_hv, rayleigh_velocity):
        kernel(profiles, np.ones(1))


def invert(site: SiteData, seed: int = 0, threads: int = 1) -> Profile:
    """Sample the posterior of one site's velocity profile.

    Equally likely profiles along the first axis, one chain after another.
    """
    fitted_hz = np.concatenate([one.position for one in (site.hv, site.dispersion) if one])
    depth = site.borehole or site.predicted_depth
    depth_m = depth.depth_m if depth else None
    layering = Layering.for_site(site.f0_hz, fitted_hz.min(), fitted_hz.max(), depth_m)

    def of_scales(normal: Floats) -> Floats:
        profiles, total = layering.profiles(normal), np.zeros(len(normal))
        bedrock_m = bedrock_depth_m(profiles, site.f0_hz)
        if site.borehole:
            total += site.borehole.ln_likelihood(bedrock_m)
        if site.borrowed_velocity:
            total += site.borrowed_velocity.ln_likelihood(profiles, bedrock_m)
        return sum((term.ln_likelihood(profiles) for term in (site.dispersion, site.log) if term), total)

    def of_hv(normal: Floats) -> Floats:
        profiles = layering.profiles(normal)
        fit = site.hv.fit(profiles)
        total = fit.ln_likelihood + (layering.ln_prior_gain(normal, fit.ln_shift) if site.f0_hz else 0)
        if site.predicted_depth:
            total += site.predicted_depth.ln_likelihood(bedrock_depth_m(profiles, site.f0_hz), fit.ln_shift)
        return total

    return layering.profiles(sample(layering, of_scales, of_hv, seed, threads))
