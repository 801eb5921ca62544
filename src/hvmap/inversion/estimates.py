"""What an ensemble says: medians, 95 % intervals, and how well it explains the data."""

from typing import Any

import numpy as np
import xarray as xr

from hvmap.errors import name_some
from hvmap.inversion.bedrock import bedrock_depth_m
from hvmap.inversion.data_terms import Series
from hvmap.inversion.hv_term import HvFit
from hvmap.inversion.sampler import r_hat
from hvmap.inversion.site import SiteData
from hvmap.physics.profile import Profile
from hvmap.rounding import significant
from hvmap.type_aliases import Floats

# Each estimate, with the unit that ends its columns' names.
_ESTIMATES = {"thickness": "_m", "vs30": "_m_s", "traveltime": "_s", "contrast": ""}
_QUANTILES = {"": 0.5, "_low": 0.025, "_high": 0.975}
COLUMNS = (
    *(f"{name}{end}{unit}" for name, unit in _ESTIMATES.items() for end in ("", "_std", "_low", "_high")),
    "scale",
    "hv_misfit",
    "dispersion_misfit",
    "poor_fit",
    "hv_level",
    "r_hat",
)
NO_SCALE = (
    "H/V alone cannot tell depth from velocity, so there is no thickness and no Vs30. A dispersion curve, a "
    "drilled depth or a velocity log would supply them"
)

LARGEST_R_HAT = 1.1
"""Beyond it, the chains disagree (Gelman and Rubin's usual limit)."""

_LEVELS = 200
# Noise is named if it raises the curve by this factor, and so is a shift of the peak by this much in ln f.
_NOTABLE_NOISE, _NOTABLE_LN_SHIFT = 1.5, 0.05
# The rms of ln H/V beyond which a fit is poor, and the factor that is worth naming at any one frequency.
_POOR_HV, _STRIKING_FACTOR = 0.25, 1.5
# In standard deviations: the rms of a curve, and a single depth.
_POOR_SERIES, _POOR_DEPTH = 2.0, 3.0


def estimates(site: SiteData, profiles: Profile) -> xr.Dataset:
    """Summarise the sampled profiles: fitted curves, the band of Vs, and estimates with their intervals.

    The attributes are `f0_hz`, COLUMNS and `note`. Without a scale, what needs one is left out or NaN.
    """
    bedrock_m, fit = bedrock_depth_m(profiles, site.f0_hz), site.hv.fit(profiles)
    sediment_m_s = bedrock_m / profiles.time_to_s(bedrock_m)
    ratios = None if site.scales else profiles.vs_m_s / sediment_m_s[:, None]
    parts = [_ensemble(profiles, ratios), _band(profiles, ratios, bedrock_m)]
    parts.append(_fit(site.hv, fit.curve, "hv", "frequency", "1"))
    parts.append(xr.Dataset({"hv_layers": ("frequency", np.median(fit.layers, axis=0), {"units": "1"})}))
    if site.dispersion:
        predicted = site.dispersion.predict(profiles)
        parts.append(_fit(site.dispersion, predicted, "dispersion", "dispersion_frequency", "m/s"))
    result, members = xr.merge(parts), _members(site, profiles, bedrock_m)
    failures = _failures(site, profiles, bedrock_m, result)
    r_hats = {name: round(r_hat(values), 2) for name, values in members.items() if name != "contrast"}
    notes = [*(f"poor fit: {failure}" for failure in failures), *_disagreement(r_hats)]
    result.attrs = {
        "f0_hz": significant(site.f0_hz or np.nan, 6),
        **_intervals(members),
        "scale": " and ".join(site.scales),
        "hv_misfit": _misfit(result, "hv"),
        "dispersion_misfit": _misfit(result, "dispersion") if site.dispersion else np.nan,
        "poor_fit": int(bool(failures)),
        "hv_level": round(float(np.median(fit.level)), 2),
        "r_hat": max(r_hats.values()),
        "note": "; ".join([*notes, *_noise(site, fit), *_remarks(site, result)]),
    }
    return result


def _members(site: SiteData, profiles: Profile, bedrock_m: Floats) -> dict[str, Floats]:
    """Each member's value of the estimates that this site allows."""
    members: dict[str, Floats] = {"vs30": 30 / profiles.time_to_s(30)} if site.scales else {}
    if site.f0_hz or site.borehole:
        time_s = profiles.time_to_s(bedrock_m)
        # The rock's Vs is its average over as great a thickness as the sediment's.
        members |= {"traveltime": time_s, "contrast": time_s / (profiles.time_to_s(2 * bedrock_m) - time_s)}
        members |= {"thickness": bedrock_m} if site.scales else {}
    return members


def _intervals(members: dict[str, Floats]) -> dict[str, float]:
    values: dict[str, Any] = {}
    for name, unit in _ESTIMATES.items():
        known = members.get(name, np.array([np.nan]))
        values |= {f"{name}{end}{unit}": np.quantile(known, q) for end, q in _QUANTILES.items()}
        values[f"{name}_std{unit}"] = known.std()
    return {name: significant(value, 4) for name, value in values.items()}


def _disagreement(r_hats: dict[str, float]) -> list[str]:
    words = {"vs30": "Vs30", "traveltime": "travel time"}
    named = [f"{words.get(name, name)} (R-hat {r:.2f})" for name, r in r_hats.items() if r > LARGEST_R_HAT]
    return [f"the chains disagree on {', '.join(named)}, so another seed may move the result"] * bool(named)


def _noise(site: SiteData, fit: HvFit) -> list[str]:
    factor, ln_shift = np.median(fit.noise[:, 0]), np.median(fit.ln_shift)
    if not site.f0_hz or factor < _NOTABLE_NOISE:
        return []
    remark = f"noise on the horizontals raises the curve below f0 by up to {factor:.1f} times"
    moved = f", and without it the peak would lie at {site.f0_hz * np.exp(ln_shift):.2g} Hz"
    return [remark + moved * bool(ln_shift > _NOTABLE_LN_SHIFT)]


def _ensemble(profiles: Profile, ratios: Floats | None) -> xr.Dataset:
    """`ratios` are Vs over the sediment's average, where there is no scale."""
    thickness_m = np.pad(profiles.thickness_m, ((0, 0), (0, 1)))
    layers = {
        "layer_thickness": (thickness_m, "m"),
        "layer_vs": (profiles.vs_m_s, "m/s"),
        "layer_vp": (profiles.vp_m_s, "m/s"),
        "layer_density": (profiles.density_kg_m3, "kg/m3"),
    }
    if ratios is not None:
        layers = {"layer_traveltime": (thickness_m / profiles.vs_m_s, "s"), "layer_vs_ratio": (ratios, "1")}
    return xr.Dataset({name: (("member", "layer"), v, {"units": unit}) for name, (v, unit) in layers.items()})


def _spread(name: str, members: Floats, along: str, unit: str) -> dict[str, Any]:
    return {
        name + end: (along, np.quantile(members, q, axis=0), {"units": unit}) for end, q in _QUANTILES.items()
    }


def _band(profiles: Profile, ratios: Floats | None, bedrock_m: Floats) -> xr.Dataset:
    """Vs by depth; or without a scale, Vs over the sediment's average by travel time."""
    if ratios is None:
        names, units, least = ("depth", "vs"), ("m", "m/s"), 30.0
        bottoms, values, bedrock = profiles.top_m[:, 1:], profiles.vs_m_s, bedrock_m
    else:
        names, units, least = ("traveltime", "vs_ratio"), ("s", "1"), 0.0
        bottoms = np.cumsum(profiles.thickness_m / profiles.vs_m_s[:, :-1], axis=1)
        values, bedrock = ratios, profiles.time_to_s(bedrock_m)
    # Closer together near the surface, where the layers are thin.
    levels = max(1.2 * float(np.quantile(bedrock, 0.975)), least) * np.linspace(0, 1, _LEVELS) ** 1.5
    members = np.take_along_axis(values, (levels[:, None] >= bottoms[:, None]).sum(axis=-1), axis=1)
    coordinates = {names[0]: (names[0], levels, {"units": units[0]})}
    return xr.Dataset(_spread(names[1], members, names[0], units[1]), coordinates)


def _fit(data: Series, predicted: Floats, name: str, along: str, unit: str) -> xr.Dataset:
    variables = {name: (along, data.value, {"units": unit}), f"{name}_ln_std": (along, data.ln_std)}
    variables |= _spread(f"{name}_fit", predicted, along, unit)
    return xr.Dataset(variables, {along: (along, data.position, {"units": "Hz"})})


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _residual(result: xr.Dataset, name: str) -> Floats:
    return np.log(result[name].values / result[f"{name}_fit"].values)


def _misfit(result: xr.Dataset, name: str) -> float:
    return round(_rms(_residual(result, name)), 3)


def _failures(site: SiteData, profiles: Profile, bedrock_m: Floats, result: xr.Dataset) -> list[str]:
    found = []
    if (misfit := _misfit(result, "hv")) > _POOR_HV:
        found.append(f"the H/V curve is missed by {np.expm1(misfit):.0%} (rms)")
    for data, name in ((site.dispersion, "dispersion curve"), (site.log, "velocity log")):
        if data:
            residual = np.log(data.value / np.median(data.predict(profiles), axis=0))
            if _rms(residual / data.ln_std) > _POOR_SERIES:
                found.append(f"the {name} is missed by {np.expm1(_rms(residual)):.0%} (rms)")
    depth_m = float(np.median(bedrock_m))
    if site.borehole and abs(np.log(depth_m / site.borehole.depth_m)) > _POOR_DEPTH * site.borehole.ln_std:
        found.append(f"the bedrock lies at {depth_m:.0f} m, but was drilled at {site.borehole.depth_m:g} m")
    return found


def _remarks(site: SiteData, result: xr.Dataset) -> list[str]:
    remarks = []
    if site.f0_hz != site.peak_hz:
        instead = f", so the one at {site.f0_hz:.3g} Hz is taken as f0" if site.f0_hz else ""
        remarks.append(
            f"the dispersion curve shows that the peak at {site.peak_hz:.3g} Hz is shallow{instead}"
        )
    residual, frequency_hz = _residual(result, "hv"), result["frequency"].values
    for sign, words in ((1, "higher"), (-1, "lower")):
        worst = int((sign * residual).argmax())
        if (factor := np.exp(sign * residual[worst])) > _STRIKING_FACTOR:
            remarks.append(
                f"near {frequency_hz[worst]:.2g} Hz the measured H/V is {factor:.1f} times {words} than the "
                "layers explain"
            )
    if not site.scales:
        remarks.append(NO_SCALE)
    if site.predicted_depth:
        remarks.append("the depth is predicted from boreholes elsewhere")
    if site.borrowed_velocity:
        remarks.append("the scale is borrowed from arrays and logs elsewhere")
    if hum_hz := [hz for hz in site.hum_hz if frequency_hz[0] < hz < frequency_hz[-1]]:
        remarks.append(f"machine hum at {name_some(f'{hz:.3g}' for hz in hum_hz)} Hz is left out of the fit")
    if not site.f0_hz and not site.borehole:
        remarks.append("without a peak, the curve does not place the bedrock")
    return remarks
