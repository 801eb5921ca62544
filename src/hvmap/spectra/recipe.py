"""Every choice that goes into an H/V curve and its peak, and the four presets."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

Preset = Literal["sesame", "geopsy", "langston", "shahjouei"]
Detrend = Literal["mean", "linear", "quadratic"]
Merge = Literal["quadratic", "arithmetic", "geometric", "complex", "total"]
Smoothing = Literal["konno-ohmachi", "linear", "running-mean", "none"]
Ratio = Literal["amplitude", "power"]
Bounds = tuple[float, float]

# Konno and Ohmachi's b; a width in Hz; a number of points.
USUAL_BANDWIDTH: dict[Smoothing, float] = {"konno-ohmachi": 40, "linear": 0.1, "running-mean": 21, "none": 1}


@dataclass(frozen=True)
class Recipe:
    """The defaults are the `sesame` preset. docs/processing.md explains each field."""

    window_s: float | None = None
    """None: chosen to suit the peak, or for a power ratio the longest unbroken stretch, up to an hour."""
    overlap: float = 0.0
    span_s: tuple[float, float] | None = None
    high_pass_hz: float | None = None
    low_pass_hz: float | None = None
    decimate_to_hz: float | None = None
    detrend: Detrend = "linear"
    taper: float = 0.1
    merge: Merge = "quadratic"
    azimuth_deg: float | None = None
    azimuthal: bool = False
    smoothing: Smoothing = "konno-ohmachi"
    bandwidth: float = 40
    smooth_at_bins: bool = False
    """Take the ratio at the Fourier bins and interpolate it, as Geopsy does."""
    ratio: Ratio = "amplitude"
    frequency_range_hz: tuple[float, float] | None = None
    frequency_count: int | None = None
    reject_transients: bool = True
    sta_s: float = 1.0
    lta_s: float = 25.0
    sta_lta: tuple[float, float] | None = None
    """None: the usual limits, widened where they would leave too few windows."""
    reject_clipped: bool = True
    reject_outliers: float | None = None
    band_hz: tuple[float, float] | None = None
    peak: Literal["fundamental", "highest", "gaussian"] = "fundamental"

    @property
    def start_s(self) -> float:
        """Where the part that is used begins, counted from the start of the record."""
        return self.span_s[0] if self.span_s else 0.0

    @property
    def exponent(self) -> int:
        """The power to which amplitudes are raised in this recipe's ratio."""
        return 2 if self.ratio == "power" else 1


class Override(NamedTuple):
    """What a person, or the neighbours, decided about one station."""

    bounds_hz: Bounds | None = None
    f0_hz: float | None = None
    rejected_s: tuple[Bounds, ...] = ()
    restored_s: tuple[Bounds, ...] = ()
    """The windows to leave out and to put back, as times after the record's start."""

    @property
    def picks(self) -> bool:
        return bool(self.bounds_hz or self.f0_hz)


NO_OVERRIDE = Override()
PRESETS: dict[Preset, Recipe] = {
    "sesame": Recipe(),
    "geopsy": Recipe(
        detrend="mean", smooth_at_bins=True, reject_transients=False, reject_clipped=False, peak="highest"
    ),
    "langston": Recipe(
        detrend="quadratic",
        taper=0.2,
        merge="total",
        smoothing="running-mean",
        bandwidth=21,
        ratio="power",
        reject_transients=False,
        reject_clipped=False,
        peak="gaussian",
    ),
    "shahjouei": Recipe(
        decimate_to_hz=10,
        smoothing="running-mean",
        bandwidth=31,
        ratio="power",
        reject_transients=False,
        reject_clipped=False,
        peak="gaussian",
    ),
}
