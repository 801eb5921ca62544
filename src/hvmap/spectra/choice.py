"""Step 5 of docs/picking.md: which candidate is the fundamental resonance, and which is the next."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from hvmap.spectra.candidates import OVERTONE, PLAIN, SAME_PEAK, Candidate, SmoothedCurve, find_candidates
from hvmap.spectra.curve import within
from hvmap.spectra.score import MICROSEISM_HZ, START, WEIGHTS, Points, overshadows, score_of, weigh
from hvmap.type_aliases import Floats

# A little wider than 0.15-30 Hz, so that a peak at either end is still found.
USUAL_BAND_HZ = (0.13, 34.0)
# Two points are odds of seven to one: a safe lead.
MARGIN = 2.0
# "No peak" may be mapped as rock, so it must lead the best candidate by this much.
_NO_PEAK_HANDICAP = 0.5


@dataclass
class Choice:
    f0: Candidate | None = None
    f1: Candidate | None = None
    rival: Candidate | None = None
    """The peak that may be f0 instead."""
    doubts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """Without an f0, the first is the reason."""
    points: dict[Candidate, Points] = field(default_factory=dict)
    """Of every candidate in the band, in ascending frequency."""


def ln_chances(scores: ArrayLike) -> Floats:
    """ln of the probability that each candidate is f0, and last that none is.

    f0 is the lowest resonance (SESAME 2004). With p = 1 / (1 + exp(-score)) for each, in ascending
    frequency, candidate k is f0 with the probability p_k (1 - p_1) ... (1 - p_k-1).
    """
    scores = np.asarray(scores, float)
    none_below = np.append(0, -np.logaddexp(0, scores).cumsum())
    return none_below - np.append(np.logaddexp(0, -scores), 0)


def best_of(ln_chance: Floats) -> int | None:
    """The candidate that `ln_chances` favours, if any."""
    best = int(np.append(ln_chance[:-1], ln_chance[-1] - _NO_PEAK_HANDICAP).argmax())
    return best if best < len(ln_chance) - 1 else None


def choose(
    smoothed: SmoothedCurve,
    band_hz: tuple[float, float],
    highest: bool = False,
    hum_hz: Sequence[float] = (),
    hz_of: Callable[[Candidate], float] = lambda peak: peak.frequency_hz,
) -> Choice:
    """The likeliest fundamental within the band or, as in Geopsy, the highest likely resonance.

    `hz_of` gives the frequency by which the remarks name a candidate.
    """
    weighed = weigh(smoothed, find_candidates(smoothed), hum_hz)
    points = {peak: its for peak, its in weighed.items() if band_hz[0] <= peak.frequency_hz <= band_hz[1]}
    peaks = list(points)
    scores = {peak: score_of(points[peak]) for peak in peaks}
    ln_chance = ln_chances(list(scores.values()))
    best = best_of(ln_chance)
    f0 = _false_only_by_shape(points) if best is None else peaks[best]
    if highest:
        f0 = max((peak for peak in peaks if scores[peak] > 0), key=lambda peak: peak.amplitude, default=f0)
    notes = [
        f"the peak at {hz_of(peak):.3g} Hz is taken for {suspicion}"
        for peak in peaks
        if peak != f0
        and scores[peak] < 0
        and _looks_true(peak, points[peak])
        and (suspicion := _suspicion(points[peak]))
    ]
    if f0 is None:
        return Choice(notes=[f"no clear peak: {_why_none(smoothed, band_hz)}", *notes], points=points)

    doubts, rival = _doubts(f0, dict(zip(peaks, ln_chance, strict=False)), points)
    if rival:
        doubts.append(f"the peak at {hz_of(rival):.3g} Hz may be f0 instead")
    return Choice(f0, next_above(points, f0.frequency_hz), rival, doubts, notes, points)


def next_above(points: dict[Candidate, Points], f0_hz: float) -> Candidate | None:
    """f1 is the next likely resonance. Less is asked of it where an overtone belongs, and more elsewhere."""
    for peak, its in points.items():
        ratio = peak.frequency_hz / f0_hz
        least = -MARGIN if OVERTONE[0] <= ratio <= OVERTONE[1] else MARGIN
        if ratio >= SAME_PEAK and score_of(its) - its["overshadowed"] > least and peak.amplitude > 2:
            return peak
    return None


def _false_only_by_shape(points: dict[Candidate, Points]) -> Candidate | None:
    """Shape alone never shows that a plain peak is false. With nothing better, it is a doubtful pick."""
    scores = {
        peak: score_of({name: value for name, value in its.items() if not WEIGHTS[name].is_shape})
        for peak, its in points.items()
        if peak.prominence > PLAIN
    }
    return next((peak for peak, score in scores.items() if score > MARGIN), None)


def _looks_true(peak: Candidate, points: Points) -> bool:
    """Whether one would pick it by eye, and wonder why it was passed over."""
    return peak.prominence > PLAIN and START + points["height"] + points["prominence"] > MARGIN


def _suspicion(points: Points) -> str:
    """What the peak may be, by the feature that costs it most; nothing if that costs little."""
    worst = min((name for name in points if WEIGHTS[name].suspicion), key=points.__getitem__)
    return WEIGHTS[worst].suspicion if points[worst] < -MARGIN / 2 else ""


def _doubts(
    f0: Candidate, ln_chance: dict[Candidate, float], points: dict[Candidate, Points]
) -> tuple[list[str], Candidate | None]:
    """A clear pick leads the runner-up by the margin, and has that score even if its losses count twice."""
    doubts, its = [], points[f0]
    others = [peak for peak in points if peak != f0]
    close = [peak for peak in others if ln_chance[peak] > ln_chance[f0] - MARGIN]
    rival = max(close, key=ln_chance.__getitem__, default=None)
    if score_of(its) + sum(value for value in its.values() if value < 0) < MARGIN:
        if its["overshadowed"] == min(its.values()) < -MARGIN / 2:
            rival = rival or max(others, key=lambda peak: overshadows(peak, f0), default=None)
        if suspicion := _suspicion(its):
            doubts.append(f"it may be {suspicion}")
        elif not rival:
            doubts.append(f"its score is low ({score_of(its):.1f})")
    return doubts, rival


def _why_none(smoothed: SmoothedCurve, band_hz: tuple[float, float]) -> str:
    band = within(smoothed.frequency_hz, *band_hz)
    frequency_hz, amplitude = smoothed.frequency_hz[band], np.exp(smoothed.ln_amplitude[band])
    if len(amplitude) < 3:
        low_hz, high_hz = smoothed.frequency_hz[[0, -1]]
        return f"the curve covers {low_hz:.3g} to {high_hz:.3g} Hz, outside the band searched"
    top = int(amplitude.argmax())
    searched = f"from {frequency_hz[0]:.3g} to {frequency_hz[-1]:.3g} Hz"
    if amplitude[top] <= 2:
        return f"the amplitude ratio stays below 2 {searched} (at most {amplitude[top]:.2f})"
    if frequency_hz[top] < MICROSEISM_HZ:
        return f"the curve is highest at {frequency_hz[top]:.3g} Hz, where wind and tilt raise it"
    if top in (0, len(amplitude) - 1):
        return f"{searched} the curve is highest at the edge, {frequency_hz[top]:.3g} Hz"
    return f"the curve's maximum at {frequency_hz[top]:.3g} Hz does not look like a resonance"
