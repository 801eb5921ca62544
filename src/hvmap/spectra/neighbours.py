"""Step 7 of docs/picking.md: the choice for the survey as a whole.

Where a neighbour's curve has the same shape around a candidate, the two stations stand on the same ground,
and the neighbour's opinion of that peak counts. Across an edge of the basin the curves differ.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hvmap.spectra.candidates import STEP, Candidate, SmoothedCurve, local_maxima
from hvmap.spectra.choice import best_of, ln_chances
from hvmap.spectra.findings import Findings
from hvmap.spectra.score import WEIGHTS, may_hide_a_line, score_of
from hvmap.type_aliases import Floats, Integers

_NEIGHBOURS, _FEWEST_NEIGHBOURS = 6, 2
# A neighbour is no further off than this many times the survey's usual distance to the last neighbour.
_REACH = 3.0
# The points that a candidate gains if all neighbours have its shape, and are sure that it is f0.
_SUPPORT = 4.0
# Curves are compared within this factor of a candidate, and are unlike at this rms difference of ln H/V.
_COMPARED, _UNLIKE = 2.5, 0.25
# Peaks within the first factor are the same resonance, and lines within the second the same line.
_SAME_PEAK, _SAME_LINE = 1.35, 1.03
# The ratio of the frequencies at half power, below which a peak may be a smoothed line.
_NARROW = 1.25
# Shares of the neighbours: a peak is offered if many chose it, and hardly any chose the station's f0.
_MANY, _HARDLY_ANY = 0.4, 0.1
_LN_HZ = np.log(np.geomspace(0.05, 50, 151))


class Opinion(NamedTuple):
    """What a station makes of its own curve, as JSON holds it."""

    ln_amplitude: list[float]
    """At `_LN_HZ`; NaN beyond the curve."""
    peaks_hz: list[float]
    scores: list[float]
    narrow: list[bool]
    lines_hz: list[float]
    f0_hz: float | None
    is_settled: bool
    """A person chose its f0."""


class Advice(NamedTuple):
    peak_hz: float | None
    """Another f0, if there is one to name."""
    is_taken: bool
    reason: str


def opinion_of(findings: Findings) -> Opinion:
    """A station's findings, cut down to what its neighbours need."""
    smoothed, points, peaks = findings.smoothed, findings.choice.points, findings.candidates
    level = np.interp(_LN_HZ, np.log(smoothed.frequency_hz), smoothed.ln_amplitude, np.nan, np.nan)
    return Opinion(
        level.round(3).tolist(),
        [float(f"{peak.frequency_hz:.6g}") for peak in peaks.values()],
        [score_of(points[one]) for one in peaks],
        [may_hide_a_line(smoothed.curve, one) and _is_narrow(smoothed, one) for one in peaks],
        findings.lines_hz,
        findings.f0_hz,
        findings.is_picked,
    )


def _is_narrow(smoothed: SmoothedCurve, peak: Candidate) -> bool:
    low, high = smoothed.extent(peak.index, np.log(2) / 2)
    return bool((high - low) * STEP < np.log(_NARROW))


def advise(opinions: Sequence[Opinion], lon_lat: Floats) -> dict[int, Advice]:
    """By station, where the survey disagrees with it. `lon_lat` has a row of degrees, or of NaN, for each."""
    lines = _shared_lines(opinions)
    ln_chance = [
        ln_chances(one.scores + WEIGHTS["narrowness"].points * is_line)
        for one, is_line in zip(opinions, lines, strict=True)
    ]
    votes = np.array([_votes(*pair) for pair in zip(opinions, ln_chance, strict=True)])
    curves, found = np.array([one.ln_amplitude for one in opinions]), {}
    for station, (one, near) in enumerate(zip(opinions, nearest(lon_lat), strict=True)):
        if one.is_settled or not one.peaks_hz:
            continue
        offsets = np.abs(_LN_HZ - np.log(one.peaks_hz)[:, None])
        # As (neighbour, candidate).
        agreement = votes[near][:, offsets.argmin(axis=1)]
        likeness = _likeness(curves[near] - curves[station], offsets < np.log(_COMPARED))
        gains = _SUPPORT * (likeness * agreement).sum(axis=0) / max(len(near), 1)
        best = best_of(ln_chance[station] + np.append(gains, 0))
        advice = _advice(one, best, lines[station], agreement)
        if best is not None and (advice is None or advice.is_taken):
            common_hz = _common_top_hz(curves[station], curves[near], likeness[:, best], one.peaks_hz[best])
            if common_hz:
                reason = "its broad peak is placed where the curves around it are highest"
                advice = Advice(common_hz, True, advice.reason if advice else reason)
        if advice:
            found[station] = advice
    return found


def nearest(lon_lat: Floats) -> list[Integers]:
    """Each station's neighbours; none if it has no position, or too few of them."""
    placed = np.flatnonzero(np.isfinite(lon_lat).all(axis=1))
    found: list[Integers] = [placed[:0]] * len(lon_lat)
    count = min(_NEIGHBOURS, len(placed) - 1)
    if count < _FEWEST_NEIGHBOURS:
        return found
    lon, lat = np.radians(lon_lat[placed]).T
    points = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    closest, chords = np.empty((len(placed), count), int), np.empty((len(placed), count))
    for row in range(len(placed)):
        squares = np.square(points - points[:, row, None]).sum(axis=0)
        squares[row] = np.inf
        closest[row] = squares.argpartition(count - 1)[:count]
        chords[row] = np.sqrt(squares[closest[row]])
    is_near = chords <= _REACH * np.median(chords.max(axis=1))
    for row in np.flatnonzero(is_near.sum(axis=1) >= _FEWEST_NEIGHBOURS).tolist():
        found[placed[row]] = placed[closest[row, is_near[row]]]
    return found


def _shared_lines(opinions: Sequence[Opinion]) -> list[Floats]:
    """1 for each narrow candidate at a frequency where other stations have a steady line.

    In a large survey some machine hums at nearly every frequency, so a tenth of the stations must have it.
    """
    lines_hz = np.sort([hz for one in opinions for hz in one.lines_hz])
    found = []
    for one in opinions:
        first, stop = lines_hz.searchsorted(np.outer([1 / _SAME_LINE, _SAME_LINE], one.peaks_hz))
        found.append(1.0 * (stop - first >= max(2, len(opinions) / 10)) * one.narrow)
    return found


def _votes(opinion: Opinion, ln_chance: Floats) -> Floats:
    """At each of `_LN_HZ`, the probability that the station's f0 is near it."""
    peaks_hz, chances = opinion.peaks_hz, np.exp(ln_chance[:-1])
    if opinion.is_settled and opinion.f0_hz:
        peaks_hz, chances = [opinion.f0_hz], np.ones(1)
    return chances @ (np.abs(_LN_HZ - np.log(peaks_hz)[:, None]) < np.log(_SAME_PEAK))


def _likeness(differences: Floats, compared: Floats) -> Floats:
    """From 1 to 0, as (neighbour, candidate). A difference in gain alone does not count."""
    known, values = np.isfinite(differences), np.nan_to_num(differences)
    counts = (1.0 * known) @ compared.T
    mean, mean_square = (values**power @ compared.T / np.maximum(counts, 1) for power in (1, 2))
    return np.exp(-(mean_square - mean**2) / _UNLIKE**2) * (counts > 0)


def _common_top_hz(own: Floats, others: Floats, likeness: Floats, peak_hz: float) -> float | None:
    """Where the mean of like curves is highest, if that is well off a peak and yet on its plateau.

    Chance decides which ripple of a plateau is the highest. The mean of several stations has less of it.
    """
    if likeness.sum() < _FEWEST_NEIGHBOURS / 2:
        return None
    offsets = np.abs(_LN_HZ - np.log(peak_hz))
    mean = own + likeness @ np.nan_to_num(others - own) / (likeness.sum() + 1)
    tops = local_maxima(mean)
    tops = tops[(offsets[tops] < np.log(2)) & (own[tops] > own[offsets.argmin()] - _UNLIKE)]
    top = max(tops.tolist(), key=mean.__getitem__, default=None)
    return float(f"{np.exp(_LN_HZ[top]):.3g}") if top and offsets[top] > np.log(1.15) else None


def _advice(one: Opinion, best: int | None, is_line: Floats, agreement: Floats) -> Advice | None:
    own = int(np.abs(np.subtract(one.peaks_hz, one.f0_hz)).argmin()) if one.f0_hz else None
    first = f"its own first choice, {one.f0_hz:.3g} Hz" if one.f0_hz else ""
    if own is not None and is_line[own]:
        if best in (None, own):
            return Advice(None, False, "other stations have a steady line at its frequency")
        return Advice(one.peaks_hz[best], True, f"{first}, is a steady line at other stations")
    if best is not None and best != own:
        over = f"over {first}" if first else "where alone it shows no clear peak"
        return Advice(one.peaks_hz[best], True, f"the stations around it chose this peak {over}")
    if len(agreement) > _FEWEST_NEIGHBOURS:
        # Their curves are unlike its own. That may be a real edge, which is for a person to judge.
        shares = agreement.mean(axis=0)
        other = int(shares.argmax())
        if shares[other] > _MANY and (own is None or shares[own] < _HARDLY_ANY):
            peak_hz = one.peaks_hz[other]
            return Advice(peak_hz, False, f"the stations around it agree with its peak at {peak_hz:.3g} Hz")
    return None
