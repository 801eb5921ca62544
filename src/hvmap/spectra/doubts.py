"""Why the best peak may still be a poor f0. Each test gives its reason in words, or None.

A peak that fails only SESAME's criteria of scatter between windows is not doubted: the mean of many windows
can place a peak well, and `ill_placed` measures whether it does.
"""

import numpy as np

from hvmap.spectra import sesame
from hvmap.spectra.candidates import OCTAVE, PLAIN, STEP, Candidate, SmoothedCurve

Criteria = dict[str, sesame.Criterion]

# A lower peak means a small velocity contrast, at which the peak is a poor f0 (Goetz 2009).
_WEAK_AMPLITUDE = 2.7
# The ratio of the frequencies at half power. It is 1.6 for a layer that amplifies three times.
_BROAD = 2.6
_LOOSE = 1.4
# The ground brings H/V down to about 1 somewhere. A wrong gain or a loose cable does not.
_HIGHEST_TROUGH = 4.0


def doubts_of(smoothed: SmoothedCurve, peak: Candidate, criteria: Criteria) -> list[str]:
    found = [
        weak(peak),
        ill_placed(smoothed, peak),
        overtone(smoothed, peak),
        too_few_cycles(criteria),
        faulty_vertical(smoothed),
    ]
    return [reason for reason in found if reason]


def weak(peak: Candidate) -> str | None:
    if peak.amplitude < _WEAK_AMPLITUDE:
        return f"it is weak (amplitude ratio {peak.amplitude:.2f})"
    if peak.prominence < PLAIN:
        return f"it stands only {peak.prominence:.1f} times above its surroundings"
    return None


def ill_placed(smoothed: SmoothedCurve, peak: Candidate) -> str | None:
    """A sloping bedrock has no one frequency, and another record could peak anywhere within two errors."""
    low, high = smoothed.extent(peak.index, np.log(2) / 2)
    if low and (high - low) * STEP > np.log(_BROAD):
        return "it is very broad ({:.2g} to {:.2g} Hz)".format(*smoothed.frequency_hz[[low, high]])
    first, last = min(peak.flanks[0], peak.tops[0]), max(peak.flanks[1], peak.tops[1])
    is_top = smoothed.ln_amplitude[first : last + 1] >= np.log(peak.amplitude) - 2 * peak.error
    top_hz = smoothed.frequency_hz[first : last + 1][is_top]
    if top_hz[-1] > _LOOSE * top_hz[0] or peak.is_plateau:
        ends_hz = smoothed.frequency_hz[list(peak.tops)] if peak.is_plateau else top_hz[[0, -1]]
        return "its top could lie anywhere from {:.2g} to {:.2g} Hz".format(*ends_hz)
    return None


def overtone(smoothed: SmoothedCurve, peak: Candidate) -> str | None:
    """A fundamental this low would be wider, and the curve is higher at a third of its frequency."""
    is_narrow = peak.width < min(1.45, 1 + 2 / peak.amplitude) and peak.index > 1.6 * OCTAVE
    if is_narrow and smoothed.at(peak.frequency_hz / 3) > peak.amplitude:
        return f"it may be the overtone of a peak near {peak.frequency_hz / 3:.2g} Hz"
    return None


def too_few_cycles(criteria: Criteria) -> str | None:
    if criteria["reliable_1"].passed is False:
        return "a window holds fewer than ten of its cycles"
    return None


def faulty_vertical(smoothed: SmoothedCurve) -> str | None:
    lowest = float(np.exp(smoothed.ln_amplitude.min()))
    if lowest > _HIGHEST_TROUGH:
        return f"the amplitude ratio is nowhere below {lowest:.0f} (is the vertical faulty?)"
    return None
