"""Synthetic ambient noise whose horizontals have passed through a known layer."""

import numpy as np

from hvmap.recordings.record import Recording


def layer_gain(frequency_hz, f0_hz, contrast=5.0, damping=0.02):
    """The SH amplification of one damped layer on elastic rock (Kramer 1996, section 7.2.1)."""
    velocity = np.sqrt(1 + 2j * damping)
    phase = np.pi / 2 * frequency_hz / f0_hz / velocity
    decay = np.exp(-2j * phase)
    ratio = velocity / contrast
    return np.abs(2 * np.exp(-1j * phase) / ((1 + ratio) + (1 - ratio) * decay))


def bump(frequency_hz, centre_hz, height, ln_width=0.15):
    """A gain of `height` at the centre and 1 far from it."""
    return 1 + (height - 1) * np.exp(-0.5 * (np.log(frequency_hz / centre_hz) / ln_width) ** 2)


def shaped_noise(gain, *, seconds=3600, rate_hz=100, seed=0, vertical=None):
    """Rows Z, N, E of independent Gaussian noise, the horizontals multiplied by `gain(frequency)`."""
    count = round(seconds * rate_hz)
    frequency_hz = np.maximum(np.fft.rfftfreq(count, 1 / rate_hz), 1 / seconds)
    spectra = np.fft.rfft(np.random.default_rng(seed).standard_normal((3, count)))
    spectra[1:] *= gain(frequency_hz)
    if vertical:
        spectra *= vertical(frequency_hz)
    return (1000 * np.fft.irfft(spectra, count)).astype(np.float32)


def layer_noise(f0_hz, **options):
    return shaped_noise(lambda frequency_hz: layer_gain(frequency_hz, f0_hz), **options)


def recording(samples, rate_hz=100, **fields):
    return Recording("synthetic", np.ascontiguousarray(samples, np.float32), rate_hz, **fields)
