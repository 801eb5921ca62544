"""Telling a dead sensor from quiet ground. Synthetic."""

import numpy as np
import pytest
from support.layered_noise import bump, field_noise, recording, shaped_noise

from hvmap.errors import HvmapError
from hvmap.spectra.analysis import analyse
from hvmap.spectra.liveness import is_dead_throughout, live_part, live_segments
from hvmap.spectra.recipe import PRESETS

GROUND = field_noise(lambda hz: bump(hz, 3, 4), seconds=1200)


def electronics(counts=3.0):
    """White and 1 / f noise, with a drift and a line."""
    noise = shaped_noise(np.ones_like, vertical=lambda hz: np.sqrt(1 + 0.3 / hz), seconds=1200, rate_hz=25)
    time_s = np.arange(30_000) / 25
    return (counts * (noise / 1000 + np.sin(2 * np.pi * 4.1 * time_s)) + time_s / 20).round()


def spliced(part, other):
    samples = GROUND.copy()
    samples[:, part] = other[:, part]
    return samples


@pytest.mark.parametrize("dead_s", [(300, 1200), (0, 1000), (400, 800)])
def test_the_dead_part_becomes_a_gap(dead_s):
    samples = spliced(slice(25 * dead_s[0], 25 * dead_s[1]), electronics())
    (gap,) = live_part(recording(samples, 25)).gaps
    assert gap[0] <= 25 * dead_s[0] and gap[1] >= 25 * dead_s[1]
    assert np.divide(gap, 25) == pytest.approx(dead_s, abs=20)


@pytest.mark.parametrize(("quiet", "live"), [(electronics(), 4), (GROUND / 100, 10)], ids=["dead", "night"])
def test_quiet_segments_are_dead_only_if_they_are_featureless(quiet, live):
    samples = spliced(slice(12_000, None), quiet)
    segments = samples.reshape(3, 10, 3000).transpose(1, 0, 2) * np.hanning(3000)
    found = live_segments(np.fft.rfftfreq(3000, 1 / 25), np.abs(np.fft.rfft(segments)))
    assert found.tolist() == [True] * live + [False] * (10 - live)
    assert bool(live_part(recording(samples, 25)).gaps) == (live < 10)


@pytest.mark.parametrize("preset", ["sesame", "langston"])
def test_the_live_part_gives_f0_and_none_is_a_fault(preset):
    analysis = analyse(recording(spliced(slice(10_000, None), electronics()), 25), PRESETS[preset])
    assert analysis.findings.f0.frequency_hz == pytest.approx(3, rel=0.05)
    assert "of its 20 min it holds no ground signal" in analysis.warnings[0]
    with pytest.raises(HvmapError, match="no ground signal"):
        analyse(recording(electronics(), 25), PRESETS[preset])


def test_a_record_that_jitter_cuts_up_says_how_little_was_used():
    gaps = tuple((first, first + 1) for first in range(7500, 30_000, 250))
    (warning,) = analyse(recording(GROUND, 25, gaps=gaps), PRESETS["sesame"]).warnings
    assert warning.startswith("only 5 of its 19.9 min could be used, because of 90 gaps")
    assert not analyse(recording(GROUND, 25, gaps=gaps[-9:]), PRESETS["sesame"]).warnings


def test_a_record_of_electronic_noise_is_dead_in_any_unit_and_faint_ground_is_not():
    assert is_dead_throughout(recording(electronics(), 25))
    assert is_dead_throughout(recording(electronics() * 1.3e-9, 25))
    assert not is_dead_throughout(recording((GROUND / 300).round(), 25))
