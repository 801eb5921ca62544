"""Synthetic long records: ambient noise with planted H/V peaks and microseisms, alone or across an array."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from support.waveforms import write_mseed

F0_HZ, F1_HZ = 0.2582, 0.6637
F0_HEIGHT, F0_WIDTH = 30.0, 0.09
MICROSEISMS_HZ = (0.14, 0.38)
CHICAGO = ZoneInfo("America/Chicago")


def bell(frequency_hz, centre_hz, share):
    return np.exp(-0.5 * ((frequency_hz / centre_hz - 1) / share) ** 2)


def wavefield(rng, rate_hz, seconds=3600, f0_hz=F0_HZ, f1_hz=F1_HZ, from_deg=60.0, swell=1.0):
    """Frequencies, and the Z, N, E coefficients: half retrograde Rayleigh waves, half unpolarized noise."""
    frequency_hz = np.fft.rfftfreq(round(seconds * rate_hz), 1 / rate_hz)
    up, north, east = rng.normal(size=(3, len(frequency_hz), 2)).view(complex)[..., 0]
    # With z = cos(wt), the ground moves along the wave's path as -sin(wt), which is i times z.
    forward = 1j * up
    north = 0.5**0.5 * north - forward * np.cos(np.radians(from_deg))
    east = 0.5**0.5 * east - forward * np.sin(np.radians(from_deg))
    ratio = 1 + (F0_HEIGHT - 1) * bell(frequency_hz, f0_hz, F0_WIDTH) + 7 * bell(frequency_hz, f1_hz, 0.11)
    level = 1 + 300 * swell * bell(frequency_hz, MICROSEISMS_HZ[0], 0.15)
    level += 20 * bell(frequency_hz, MICROSEISMS_HZ[1], 0.12)
    return frequency_hz, np.array([up, north * ratio**0.5, east * ratio**0.5]) * level**0.5


def as_counts(coefficients):
    return (100 * np.fft.irfft(coefficients, norm="ortho")).round().astype(np.int32)


def write_hours(folder, starts, seed=0, rate_hz=5, station="ONE", each=lambda number: {}):
    """One station, a file an hour. `each(number)` gives that hour's arguments of `wavefield`."""
    rng = np.random.default_rng(seed)
    for number, start in enumerate(starts):
        samples = as_counts(wavefield(rng, rate_hz, **each(number))[1])
        write_mseed(folder / f"{station}.{number:04}.mseed", samples, rate_hz, start, f"XX.{station}.")
    return folder


def hours_from(first, count):
    return [datetime.fromisoformat(first) + timedelta(hours=hour) for hour in range(count)]


def write_month(folder, offsets_m, drift=0.0, missing_days=(), spoil=None, seed=0, rate_hz=4, days=30):
    """Shahjouei's hours, 1:00 and 14:00 in Tennessee, across the change of clock on 14 March 2010.

    `offsets_m` maps stations to east and north. `spoil(station, samples, rng)` may damage the channels.
    """
    rng = np.random.default_rng(seed)
    towards = np.array([np.sin(np.radians(240)), np.cos(np.radians(240))])
    for day in sorted(set(range(days)) - set(missing_days)):
        stretch = 1 + drift * (day / (days - 1) - 0.5)
        for hour in (1, 14):
            start = datetime(2010, 3, 1, hour, tzinfo=CHICAGO) + timedelta(days=day)
            frequency_hz, field = wavefield(rng, rate_hz, f0_hz=F0_HZ * stretch, f1_hz=F1_HZ * stretch)
            for station, offset_m in offsets_m.items():
                samples = as_counts(field * np.exp(-2j * np.pi * frequency_hz * (towards @ offset_m) / 2500))
                samples += rng.integers(-50, 51, samples.shape, dtype=np.int32)
                if spoil:
                    spoil(station, samples, rng)
                path = folder / station / f"{day:02}-{hour:02}.mseed"
                write_mseed(path, samples, rate_hz, start.timestamp(), f"XX.{station}.")
    return folder
