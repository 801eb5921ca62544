"""Which hump of a curve is the fundamental resonance, and which is the next."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from hvmap.spectra.curve import within
from hvmap.spectra.humps import Hump, Outline

# A little wider than 0.15-30 Hz, so that a peak at either end is still found.
USUAL_BAND_HZ = (0.13, 34.0)
LEAST_AMPLITUDE = 2.0
# Below this the velocity contrast is probably too small for the peak to be a fair f0 (Goetz 2009).
WEAK_AMPLITUDE = 3.0
# Prominence: a hump's amplitude over the higher of its two troughs.
_CLEAR, _WEAK, _FAINT = 1.7, 1.4, 1.15
_STANDARD_ERRORS = 3.5
# What a hump needs where something speaks against it: the wind, or a taller peak.
_SURE_STANDARD_ERRORS = 5.5
# f1 / f0 is 3 for a uniform layer, and somewhat less where velocity grows with depth.
_OVERTONE = (2.3, 3.6)
_SAME_PEAK = 1.6
_WIND_HZ = 0.2
_TILT_HZ = 1.5
_BROAD_WIDTH = 3.0
_OVERTONE_WIDTH = 1.45
_HUM_WIDTH = 1.13


@dataclass
class Choice:
    f0: Hump | None = None
    f1: Hump | None = None
    doubts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """Without an f0, the first is the reason."""


def choose(
    outline: Outline, band_hz: tuple[float, float], highest: bool = False, hum_hz: Sequence[float] = ()
) -> Choice:
    """The lowest clear hump within the band (or the highest), passing over what is no resonance."""
    humps = _distinct(outline, band_hz)
    choice, standing = Choice(), []
    for position, hump in enumerate(humps):
        if _is_hum(outline, hump, hum_hz):
            objection = "machine hum"
        elif _in_the_wind(outline, hump) and not _outlasts_the_wind(outline, hump, humps[position + 1 :]):
            objection = "wind or tilt"
        else:
            standing.append(hump)
            continue
        if hump.prominence >= _CLEAR:
            choice.notes.append(f"the peak at {hump.frequency_hz:.3g} Hz is taken for {objection}")
    f0 = _fundamental(standing, highest)
    if f0 is None:
        choice.notes.insert(0, f"no clear peak: {_why_none(outline, band_hz)}")
        return choice
    if f0.frequency_hz / _OVERTONE[0] > band_hz[0] and _may_be_overtone(outline, f0):
        f0 = _hidden_below(outline, f0, band_hz[0]) or f0
        if not f0.is_shoulder and any(_is_next_overtone(other, f0) for other in standing):
            reason = f"wind or tilt hides the fundamental; {f0.frequency_hz:.3g} Hz looks like its overtone"
            return Choice(notes=[f"no clear peak: {reason}", *choice.notes])
    choice.f0, choice.f1 = f0, next_above(outline, f0.frequency_hz, band_hz[1], standing)
    choice.doubts = _doubts(outline, f0)
    lower = [hump for hump in standing if hump.index < f0.index and hump.prominence >= _WEAK]
    choice.notes += [f"there is a weaker peak at {hump.frequency_hz:.3g} Hz" for hump in lower[-1:]]
    return choice


def next_above(
    outline: Outline, f0_hz: float, high_hz: float, humps: list[Hump] | None = None
) -> Hump | None:
    """The next peak. Less is asked of it where an overtone belongs, and more if it is far above f0."""
    for hump in _distinct(outline, (f0_hz, high_hz)) if humps is None else humps:
        ratio = hump.frequency_hz / f0_hz
        if ratio > 2 * _OVERTONE[1]:
            stands_out = hump.prominence >= _CLEAR and hump.amplitude >= WEAK_AMPLITUDE
        else:
            stands_out = hump.prominence >= _WEAK or _OVERTONE[0] <= ratio <= _OVERTONE[1]
        if ratio >= _SAME_PEAK and stands_out:
            return hump
    return None


def _distinct(outline: Outline, band_hz: tuple[float, float]) -> list[Hump]:
    """Humps in the band that chance does not explain; of a split peak, the higher half."""
    humps = [
        hump
        for hump in outline.humps(LEAST_AMPLITUDE, _FAINT)
        if band_hz[0] <= hump.frequency_hz <= band_hz[1] and _is_significant(hump)
    ]
    return [hump for hump in humps if not any(_overshadows(other, hump) for other in humps)]


def _is_significant(hump: Hump) -> bool:
    # The wind may fill the trough below a peak; a deep one above then makes up for it.
    drops = np.log(hump.amplitude / np.array([hump.trough_below, hump.trough_above])) / hump.error
    stands_out = drops.min() >= _STANDARD_ERRORS or (drops.min() >= 2 and drops[1] >= 3 * _STANDARD_ERRORS)
    return bool(stands_out and np.log(hump.amplitude) >= _STANDARD_ERRORS * hump.error)


def _is_sure(hump: Hump) -> bool:
    return bool(np.log(hump.prominence) >= _SURE_STANDARD_ERRORS * hump.error)


def _overshadows(other: Hump, hump: Hump) -> bool:
    close = 1 / _SAME_PEAK < other.frequency_hz / hump.frequency_hz < _SAME_PEAK
    return close and other.amplitude > hump.amplitude and other.prominence >= _WEAK


def _is_overtone(upper: Hump, lower: Hump) -> bool:
    return _OVERTONE[0] <= upper.frequency_hz / lower.frequency_hz <= _OVERTONE[1]


def _is_next_overtone(upper: Hump, lower: Hump) -> bool:
    """The overtones of a layer lie at 3, 5, 7, ... times its fundamental."""
    return 1.5 <= upper.frequency_hz / lower.frequency_hz <= 1.85


def _is_sharp(hump: Hump) -> bool:
    """Whether the hump is as narrow as a layer's resonance of its height."""
    return hump.width <= max(1.7, 1 + 5 / hump.amplitude)


def _is_hum(outline: Outline, hump: Hump, hum_hz: Sequence[float]) -> bool:
    if outline.curve.is_finished:
        # Without the raw spectra, a line is told by being no wider than the smoothing makes it.
        return hump.frequency_hz > _TILT_HZ and hump.width < _HUM_WIDTH and hump.prominence >= _CLEAR
    return hump.width < 1.3 and any(1 / 1.08 < line_hz / hump.frequency_hz < 1.08 for line_hz in hum_hz)


def _in_the_wind(outline: Outline, hump: Hump) -> bool:
    """Whether the hump may belong to the long-period rise that wind and tilt give to the horizontals."""
    if hump.frequency_hz >= _TILT_HZ:
        return False
    raised = hump.trough_below > LEAST_AMPLITUDE
    if (raised or not _is_sharp(hump)) if hump.frequency_hz < _WIND_HZ else (raised and hump.prominence < 2):
        return True
    highest_below = float(np.exp(outline.ln_amplitude[: hump.flanks[0] + 1].max()))
    rises_again = highest_below > max(0.8 * hump.amplitude, 1.2 * LEAST_AMPLITUDE)
    return rises_again and (raised or hump.trough_below > hump.amplitude / _CLEAR)


def _falls_like_a_resonance(outline: Outline, hump: Hump) -> bool:
    """A layer hardly amplifies at twice its fundamental."""
    octave = within(outline.frequency_hz, hump.frequency_hz, 2.2 * hump.frequency_hz)
    return bool(np.exp(outline.ln_amplitude[octave].min()) <= np.clip(hump.amplitude / 3, 2.5, 4))


def _outlasts_the_wind(outline: Outline, hump: Hump, above: list[Hump]) -> bool:
    """Whether there is enough evidence that a hump on the wind's rise is a resonance all the same."""
    tallest = max(above, key=lambda other: other.amplitude, default=None)
    above_the_wind = (hump.amplitude**2 - hump.trough_below**2) ** 0.5
    stands_alone = tallest is None or above_the_wind > 1.5 * tallest.amplitude
    if not _falls_like_a_resonance(outline, hump):
        return False
    has_overtone = tallest is not None and _is_overtone(tallest, hump) and tallest.amplitude < hump.amplitude
    if not _is_sharp(hump):
        # Noise widens a peak of few cycles. One above it that is too narrow for a fundamental vouches for it.
        if has_overtone and tallest and tallest.width < _OVERTONE_WIDTH and hump.trough_below < _CLEAR:
            return True
        return stands_alone and hump.prominence >= _CLEAR and hump.frequency_hz >= _WIND_HZ
    evidence = [
        _is_sure(hump),
        hump.prominence >= _CLEAR,
        outline.horizontal_share(hump) >= 0.4,
        stands_alone,
    ]
    return sum(evidence) + 2 * has_overtone >= 3


def _may_be_overtone(outline: Outline, hump: Hump) -> bool:
    """A fundamental this low would be wider, and the curve is higher where that fundamental would lie."""
    lower_hz = hump.frequency_hz / 3
    narrow = hump.width < min(_OVERTONE_WIDTH, 1 + 2 / hump.amplitude)
    return narrow and lower_hz < _TILT_HZ and outline.at(lower_hz) > hump.amplitude


def _hidden_below(outline: Outline, overtone: Hump, low_hz: float) -> Hump | None:
    """The fundamental, where the wind has turned it into a shoulder."""
    lowest_hz, highest_hz = (overtone.frequency_hz / ratio for ratio in reversed(_OVERTONE))
    hump = outline.shoulder(max(lowest_hz, low_hz, _WIND_HZ), highest_hz)
    if hump and np.log(hump.prominence) >= max(np.log(1.25), _STANDARD_ERRORS * hump.error):
        return hump if _falls_like_a_resonance(outline, hump) else None
    return None


def _fundamental(humps: list[Hump], highest: bool) -> Hump | None:
    peaks = [hump for hump in humps if hump.prominence >= _WEAK]
    if not peaks:
        return None
    tallest = max(peaks, key=lambda hump: hump.amplitude)
    # A low swell of the background does not outrank a peak that is three times as high.
    rivals = [hump for hump in humps if hump.prominence >= 2 or 3 * hump.amplitude >= tallest.amplitude]
    clear = [] if highest else [hump for hump in rivals if hump.prominence >= _CLEAR and _is_sure(hump)]
    best = min([tallest, *clear], key=lambda hump: hump.index)
    for hump in reversed(rivals):
        # Even a faint hump is the fundamental if the peak is its overtone and a deep trough parts them.
        parted = hump.amplitude >= _CLEAR * hump.trough_above
        if _is_overtone(best, hump) and parted and (not highest or hump.amplitude > best.amplitude):
            best = hump
    return best


def _doubts(outline: Outline, f0: Hump) -> list[str]:
    doubts = []
    if f0.prominence < _CLEAR or f0.is_shoulder:
        wind = f0.is_shoulder or _in_the_wind(outline, f0)
        doubts.append("it is half hidden by wind or tilt" if wind else "it hardly stands out")
    if f0.width > _BROAD_WIDTH:
        doubts.append("it is very broad")
    return doubts


def _why_none(outline: Outline, band_hz: tuple[float, float]) -> str:
    band = within(outline.frequency_hz, *band_hz)
    frequency_hz, amplitude = outline.frequency_hz[band], np.exp(outline.ln_amplitude[band])
    if len(amplitude) < 3:
        low_hz, high_hz = outline.frequency_hz[[0, -1]]
        return f"the curve covers {low_hz:.3g} to {high_hz:.3g} Hz, outside the band searched"
    top = int(amplitude.argmax())
    searched = f"from {frequency_hz[0]:.3g} to {frequency_hz[-1]:.3g} Hz"
    if amplitude[top] <= LEAST_AMPLITUDE:
        return (
            f"the amplitude ratio stays below {LEAST_AMPLITUDE:g} {searched} (at most {amplitude[top]:.2f})"
        )
    if frequency_hz[top] < _WIND_HZ:
        return f"the curve is highest at {frequency_hz[top]:.3g} Hz, where wind and tilt raise it"
    if top in (0, len(amplitude) - 1):
        return f"{searched} the curve is highest at the edge, {frequency_hz[top]:.3g} Hz"
    return f"the curve's maximum at {frequency_hz[top]:.3g} Hz does not stand out from its surroundings"
