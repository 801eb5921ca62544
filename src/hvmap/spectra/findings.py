"""What is reported of a curve: its peaks, their scatter and width, the SESAME criteria and any doubts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Literal

import numpy as np

from hvmap.errors import HvmapError
from hvmap.spectra import peaks, sesame
from hvmap.spectra.candidates import Candidate, SmoothedCurve, local_maxima
from hvmap.spectra.choice import MARGIN, Choice, choose, next_above
from hvmap.spectra.curve import PEAK_REACH, Curve, peaks_near, within
from hvmap.spectra.doubts import doubts_of
from hvmap.spectra.gaussian import F0_LEVEL, F1_LEVEL, Gaussian, moment_fit
from hvmap.spectra.recipe import Bounds, Override, Recipe
from hvmap.spectra.score import score_of

Placing = Literal["gaussian", "summit", "centre"]

# A candidate with a lower score is not worth showing, and no neighbour could make it f0.
_LEAST_SCORE = -5.0
# Two figures for f0 that differ by less than this factor name the same top.
_SAME_TOP = 1.03


@dataclass(frozen=True)
class Peak:
    frequency_hz: float
    amplitude: float
    gaussian: Gaussian
    plateau_std_hz: float | None = None


@dataclass(frozen=True)
class WindowScatter:
    """The windows' own peaks: their number, mean and standard deviation, and the lognormal pair."""

    count: int | None
    mean_hz: float
    std_hz: float
    median_hz: float | None = None
    ln_std: float | None = None


@dataclass
class Findings:
    smoothed: SmoothedCurve
    choice: Choice
    """What the scores favour, whoever has picked f0."""
    lines_hz: list[float]
    """The steady lines in the raw spectra, and the peaks that are taken for such."""
    recipe: Recipe
    measured: Callable[[Candidate], Peak]
    """Where a candidate lies, as it would be reported if it were f0."""
    f0: Peak | None = None
    f1: Peak | None = None
    scatter: WindowScatter | None = None
    criteria: dict[str, sesame.Criterion] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """Without an f0, the first is the reason."""
    is_picked: bool = False
    automatic_hz: float | None = None
    """Whether f0 was picked by another than the scores, and then their own."""

    @property
    def f0_hz(self) -> float | None:
        return self.f0.frequency_hz if self.f0 else None

    @cached_property
    def candidates(self) -> dict[Candidate, Peak]:
        """The plausible ones."""
        return {
            one: self.measured(one)
            for one, points in self.choice.points.items()
            if one == self.choice.f0 or score_of(points) > _LEAST_SCORE or one.prominence > 2
        }


def find(
    curve: Curve,
    recipe: Recipe,
    band_hz: Bounds,
    stated: WindowScatter | None = None,
    hum_hz: Sequence[float] = (),
) -> Findings:
    """Pick f0 and f1 automatically. `stated` is the scatter that a finished curve's file gives."""
    smoothed = SmoothedCurve(curve, rough=is_rough(curve, recipe))
    measured = cache(lambda peak: _measure(smoothed, peak, recipe, F0_LEVEL))
    choice = choose(
        smoothed, band_hz, recipe.peak == "highest", hum_hz, lambda peak: measured(peak).frequency_hz
    )
    lines_hz = [
        one.frequency_hz
        for one, points in choice.points.items()
        if one != choice.f0
        and points["narrowness"] < -2 * MARGIN
        and score_of(points) < 0
        and one.prominence > 2
    ]
    findings = Findings(
        smoothed, choice, sorted([*hum_hz, *lines_hz]), recipe, measured, notes=list(choice.notes)
    )
    if choice.f0 is None:
        return findings
    f0 = measured(choice.f0)
    findings = _assessed(findings, curve, f0, stated)
    findings.doubts = choice.doubts + doubts_of(smoothed, choice.f0, findings.criteria)
    if any(1 / 1.1 < line_hz / f0.frequency_hz < 1.1 for line_hz in hum_hz):
        findings.doubts.append("machine hum lies on the peak")
    findings.notes[:0] = choice.notes
    return findings


def overridden(
    automatic: Findings, curve: Curve, override: Override, stated: WindowScatter | None = None
) -> Findings:
    """f0 is the frequency that was picked, or else the highest peak between the bounds.

    The Gaussian's mean stands in where the method asks for it, or where the curve has no top between them.
    """
    f0_hz, (first_hz, last_hz) = override.f0_hz or 0, curve.frequency_hz[[0, -1]]
    low_hz, high_hz = override.bounds_hz or (f0_hz / _SAME_TOP, f0_hz * _SAME_TOP)
    low_hz, high_hz = max(low_hz, first_hz), min(high_hz, last_hz)
    if low_hz >= high_hz:
        raise HvmapError(
            f"its pick lies outside its curve, {first_hz:.3g} to {last_hz:.3g} Hz. Correct the picks file."
        )
    between = [one for one in automatic.candidates.values() if low_hz <= one.frequency_hz <= high_hz]
    f0, doubts = max(between, key=lambda one: one.amplitude, default=None), []
    if override.bounds_hz:
        placing = placing_of(curve, automatic.recipe)
        gaussian = moment_fit(curve.frequency_hz, curve.mean, low_hz, high_hz)
        smoothed = SmoothedCurve(curve, rough=is_rough(curve, automatic.recipe))
        if f0 and placing != "gaussian":
            f0 = replace(f0, gaussian=gaussian)
        elif top := peaks.top_between(smoothed, low_hz, high_hz):
            f0 = _placed(smoothed, top, placing, gaussian)
        else:
            f0 = _gaussian_peak(curve, gaussian)
            if placing != "gaussian":
                doubts.append("the curve has no top between the bounds, so f0 is the Gaussian's mean")
    if f0 is None or (f0_hz and not 1 / _SAME_TOP < f0.frequency_hz / f0_hz < _SAME_TOP):
        around_hz = max(f0_hz / 1.25, first_hz), min(f0_hz * 1.25, last_hz)
        gaussian = f0.gaussian if f0 else moment_fit(curve.frequency_hz, curve.mean, *around_hz)
        f0 = Peak(f0_hz, curve.at(f0_hz), gaussian)
    findings = _assessed(automatic, curve, replace(f0, frequency_hz=f0_hz or f0.frequency_hz), stated)
    findings.doubts, findings.is_picked = doubts, True
    findings.automatic_hz = automatic.f0_hz
    if override.bounds_hz:
        findings.notes.insert(0, f"picked between {low_hz:.4g} and {high_hz:.4g} Hz")
    elif _is_same_peak(f0_hz, findings.automatic_hz):
        findings.doubts, findings.notes = automatic.doubts, automatic.notes
    return findings


def with_header(
    automatic: Findings, curve: Curve, header_hz: float, stated: WindowScatter | None
) -> Findings:
    """A program names the highest peak in its file's header. Any other f0 there was chosen, and is kept."""
    tops, own_hz = local_maxima(curve.mean), automatic.f0_hz
    if not (len(tops) and curve.frequency_hz[0] < header_hz < curve.frequency_hz[-1]):
        return automatic
    agrees = _is_same_peak(header_hz, own_hz)
    if 1 / _SAME_TOP < curve.frequency_hz[tops[curve.mean[tops].argmax()]] / header_hz < _SAME_TOP:
        if not agrees:
            is_likely = any(
                _is_same_peak(header_hz, one.frequency_hz) and score_of(points) > 0
                for one, points in automatic.choice.points.items()
            )
            remark = f"the file's header names the highest peak, at {header_hz:.3g} Hz"
            (automatic.doubts if is_likely and own_hz else automatic.notes).append(remark)
        return automatic
    findings = overridden(automatic, curve, Override(f0_hz=header_hz), stated)
    if agrees:
        return replace(findings, is_picked=False)
    own = f"would pick {own_hz:.3g} Hz" if own_hz else "finds no peak"
    return replace(findings, doubts=[f"it is taken from the file's header, and hvmap {own}"])


def _is_same_peak(first_hz: float, second_hz: float | None) -> bool:
    return bool(second_hz and 1 / 1.15 < first_hz / second_hz < 1.15)


def placing_of(curve: Curve, recipe: Recipe) -> Placing:
    """Which frequency of a peak is reported. Other programs' curves, and Geopsy's method, keep their own."""
    if recipe.peak == "gaussian" or curve.ratio == "power":
        return "gaussian"
    as_geopsy = recipe.peak == "highest" and recipe.window_s is not None
    return "summit" if curve.is_finished or as_geopsy else "centre"


def is_rough(curve: Curve, recipe: Recipe) -> bool:
    return recipe.smoothing != "konno-ohmachi" or recipe.bandwidth > 60 or curve.ratio == "power"


def _measure(smoothed: SmoothedCurve, peak: Candidate, recipe: Recipe, level: float) -> Peak:
    placing, gaussian = placing_of(smoothed.curve, recipe), peaks.fit_gaussian(smoothed, peak, level)
    if not peak.is_plateau or placing == "gaussian":
        return _placed(smoothed, peak, placing, gaussian)
    if recipe.peak == "highest":
        return _placed(
            smoothed, replace(peak, flanks=(peak.tops[0] - 1, peak.tops[1] + 1)), placing, gaussian
        )
    centre_hz, std_hz = peaks.plateau_hz(smoothed, peak)
    return Peak(centre_hz, peaks.summit(smoothed, peak)[1], gaussian, std_hz)


def _placed(smoothed: SmoothedCurve, peak: Candidate, placing: Placing, gaussian: Gaussian) -> Peak:
    if placing == "gaussian":
        return _gaussian_peak(smoothed.curve, gaussian)
    summit_hz, amplitude = peaks.summit(smoothed, peak)
    return Peak(peaks.centre_hz(smoothed, peak) if placing == "centre" else summit_hz, amplitude, gaussian)


def _gaussian_peak(curve: Curve, gaussian: Gaussian) -> Peak:
    amplitude = curve.at(gaussian.mean_hz)
    if curve.ratio == "power":
        # One point of a single window's ratio says little.
        top = within(curve.frequency_hz, *(gaussian.mean_hz + gaussian.sigma_hz * np.array([-0.5, 0.5])))
        amplitude = float(np.append(curve.mean[top], amplitude).mean())
    return Peak(gaussian.mean_hz, amplitude, gaussian)


def _assessed(found: Findings, curve: Curve, f0: Peak, stated: WindowScatter | None) -> Findings:
    """The findings with this f0, and all that follows from it."""
    scatter = _scatter(curve, f0.frequency_hz)
    if scatter is None and stated and 1 / PEAK_REACH < stated.mean_hz / f0.frequency_hz < PEAK_REACH:
        scatter = stated
    criteria = sesame.assess(curve, f0.frequency_hz, f0.amplitude, scatter.std_hz if scatter else None)
    above = next_above(found.choice.points, f0.frequency_hz)
    f1 = _measure(found.smoothed, above, found.recipe, F1_LEVEL) if above else None
    return replace(
        found, f0=f0, f1=f1, scatter=scatter, criteria=criteria, notes=sesame.shortcomings(criteria)
    )


def _scatter(curve: Curve, f0_hz: float) -> WindowScatter | None:
    if curve.ln_windows is None:
        return None
    peaks_hz = peaks_near(curve.frequency_hz, curve.ln_windows, f0_hz)
    peaks_hz = peaks_hz[np.isfinite(peaks_hz)]
    if len(peaks_hz) < 2:
        return None
    ln_peaks = np.log(peaks_hz)
    moments = peaks_hz.mean(), peaks_hz.std(ddof=1), np.exp(ln_peaks.mean()), ln_peaks.std(ddof=1)
    return WindowScatter(len(peaks_hz), *map(float, moments))
