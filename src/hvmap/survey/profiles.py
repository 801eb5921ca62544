"""Velocity profiles: tables of layers, and logs sampled by depth."""

import math
from dataclasses import dataclass

import numpy as np

from hvmap.errors import HvmapError, count_of, name_some, warn
from hvmap.survey.parsing.headers import keys_of
from hvmap.survey.tables import Table, TableSource, read_table
from hvmap.survey.units import DENSITY, LENGTH, VELOCITY
from hvmap.type_aliases import Booleans, Floats

_SPELLINGS = {
    "Vs": "vs, v s, shear velocity, shear wave velocity, s wave velocity, s velocity, beta, velocity, vel",
    "Vp": "vp, v p, p wave velocity, p velocity, compressional velocity, alpha",
    "thickness": "thickness, layer thickness, thick, thk, h, dz",
    "top": "top, top depth, depth top, depth to top, from, depth from, z top",
    "bottom": "bottom, bottom depth, depth bottom, depth to bottom, base, to, depth to, z bottom",
    "depth": "depth, dept, z, tvd",
    "density": "density, rho, rhob, dens, mass density, bulk density, unit weight, gamma",
    "damping": "damping, damping ratio, damp, xi, dmin",
    "Qs": "qs, q",
    "Poisson's ratio": "poisson, poisson ratio, poisson's ratio, poissons ratio, nu",
}
_NAMES = {role: names.split(", ") for role, names in _SPELLINGS.items()}
_PLACE_WORDS = "borehole boring hole bh well station site location loca profile log model member"
_PLACES = keys_of(word + end for word in _PLACE_WORDS.split() for end in ("", "id", "name", "no", "number"))
_ENDLESS = dict.fromkeys(("halfspace", "half space", "hs", "bedrock", "rock", "infinite", "∞"), math.inf)
_WEIGHT_TO_DENSITY = 1000 / 9.80665
# A table with more rows than this, by depth alone, is a log: where each sample begins no longer matters.
LOG_ROWS = 50
_DEEPEST_M = 100_000


@dataclass(frozen=True, eq=False)
class ProfileTable:
    """A value for each layer, from the top down; NaN where the table gives none."""

    name: str
    columns_read: str
    thickness_m: Floats
    """The last is infinite if the table has a half-space."""
    vs_m_s: Floats
    vp_m_s: Floats
    density_kg_m3: Floats
    damping: Floats

    @property
    def has_half_space(self) -> bool:
        return bool(np.isinf(self.thickness_m[-1]))


def read_profile(source: TableSource, name: str = "the profile") -> ProfileTable:
    """A table of Vs by layer or by depth, with Vp, density and damping where it gives them."""
    table = read_table(source, known=[word for words in _NAMES.values() for word in words], name=name)
    vs_m_s = _velocity(table, "Vs", required=True)
    _refuse_several(table)
    if not np.isfinite(vs_m_s).any():
        raise HvmapError(f"{table.name} holds no value of Vs. Give one row for each layer.")
    rows, thickness_m = _layers(table, vs_m_s)
    properties = (vs_m_s, _vp(table, vs_m_s), _density(table), _damping(table))
    kept = thickness_m > 0
    read = table.describe({role: header for role in _NAMES if (header := _find(table, role))})
    return ProfileTable(table.name, read, thickness_m[kept], *(values[rows][kept] for values in properties))


def _refuse_several(table: Table) -> None:
    for header in table.headers:
        names = list(dict.fromkeys(filter(None, table.text(header))))
        if len(names) > 1 and table.parsed(header).is_one_of(_PLACES):
            raise HvmapError(
                f"{table.name} holds {len(names):,} profiles, by its column {header!r}: {name_some(names)}. "
                "Give each a file of its own."
            )


def _find(table: Table, role: str, required: bool = False) -> str | None:
    return table.find(role, _NAMES[role], required)


def _velocity(table: Table, role: str, required: bool = False) -> Floats:
    values = table.numbers(_find(table, role, required), VELOCITY)
    cause = f"{role} is {{}} m/s, which no ground has. Correct it, or name the unit, as in '{role} (km/s)'."
    table.refuse((values < 10) | (values > 15_000), values, cause)
    return values


def _vp(table: Table, vs_m_s: Floats) -> Floats:
    vp_m_s = _velocity(table, "Vp")
    ratio = np.where(np.isnan(vp_m_s), table.numbers(_find(table, "Poisson's ratio")), np.nan)
    table.refuse((ratio < 0) | (ratio >= 0.5), ratio, "Poisson's ratio is {}. Give 0 to just below 0.5.")
    vp_m_s = np.where(np.isnan(vp_m_s), vs_m_s * np.sqrt((2 - 2 * ratio) / (1 - 2 * ratio)), vp_m_s)
    cause = "Vp is {} m/s, too close to Vs for a solid. Check that the two columns are not swapped."
    table.refuse(vp_m_s < 1.2 * vs_m_s, vp_m_s, cause)
    return vp_m_s


def _density(table: Table) -> Floats:
    header = _find(table, "density")
    values = table.numbers(header, {**DENSITY, "kn/m3": _WEIGHT_TO_DENSITY})
    if not table.unit(header):
        # The ranges of g/cm3, kN/m3 and kg/m3 lie too far apart to be confused.
        values *= np.select([values < 5, values < 50], [1000, _WEIGHT_TO_DENSITY], 1)
    cause = "the density is {} kg/m3. Correct it, or name the unit, as in 'density (lb/ft3)'."
    table.refuse((values < 500) | (values > 6000), values, cause)
    return values


def _damping(table: Table) -> Floats:
    header = _find(table, "damping")
    values = table.numbers(header, {"%": 0.01})
    if not table.unit(header) and (values >= 0.5).any():
        warn(f"{table.name}: {header!r} was read as per cent. To say so, head it 'damping (%)'.")
        values /= 100
    quality = table.numbers(_find(table, "Qs"))
    table.refuse(quality <= 1, quality, "Qs is {}. It must exceed 1; leave it empty if it is unknown.")
    values = np.where(np.isnan(values), 0.5 / quality, values)
    table.refuse((values < 0) | (values >= 0.5), 100 * values, "the damping is {} %. Give 0 to 50 %.")
    return values


def _layers(table: Table, vs_m_s: Floats) -> tuple[Booleans, Floats]:
    """Which rows are layers, and how thick those are."""
    lengths = {
        role: table.numbers(header, LENGTH, _ENDLESS)
        for role in ("thickness", "top", "bottom", "depth")
        if (header := _find(table, role))
    }
    if not lengths:
        raise HvmapError(
            f"{table.name} has no column that places its layers. {table.describe_columns()} "
            "Name one 'thickness', 'top', 'bottom' or 'depth'."
        )
    for role, values in lengths.items():
        wrong = (values < 0) | (np.isfinite(values) & (values > _DEEPEST_M))
        cause = f"the {role} is {{}} m. Give metres below the surface, as a positive number."
        table.refuse(wrong, values, cause)
    has_vs, is_by_depth = ~np.isnan(vs_m_s), lengths.keys() == {"depth"}
    is_log = is_by_depth and len(table) > LOG_ROWS
    if not is_log:
        table.refuse(~has_vs, vs_m_s, "Vs is {}. Give one for every layer.")
    if is_by_depth:
        return has_vs, _by_depth(table, lengths["depth"], has_vs, is_log)
    if "thickness" in lengths:
        thickness_m = lengths["thickness"]
        thickness_m[-1] = thickness_m[-1] if thickness_m[-1] > 0 else np.inf
        cause = "the thickness is {}, as only the half-space may have, and that must be the last row."
        table.refuse(~((thickness_m > 0) & (thickness_m < np.inf))[:-1], thickness_m, cause)
        return has_vs, thickness_m
    return has_vs, _between(table, has_vs, lengths.get("top"), lengths.get("bottom"))


def _by_depth(table: Table, depth_m: Floats, has_vs: Booleans, is_log: bool) -> Floats:
    """Thicknesses from one column of depths: those of the tops if they start at 0, or else of the bottoms."""
    if not has_vs.all():
        warn(f"{table.name}: {count_of(int((~has_vs).sum()), 'sample')} without Vs take a neighbour's.")
    first_m, last_m = depth_m[has_vs][[0, -1]]
    if is_log and first_m > 0.02 * last_m:
        warn(f"{table.name} begins at {first_m:g} m. Its first Vs was carried up to the surface.")
    if first_m == 0:
        return _between(table, has_vs, depth_m, None)
    if not is_log and np.isfinite(last_m):
        warn(f"{table.name}: each depth was read as the bottom of its layer. To say so, head it 'bottom'.")
    return _between(table, has_vs, None, depth_m)


def _between(table: Table, rows: Booleans, top_m: Floats | None, bottom_m: Floats | None) -> Floats:
    """Thicknesses from the tops, the bottoms or both. Equal depths, as in a staircase, give 0."""
    if bottom_m is not None and np.isnan(bottom_m[-1]):
        bottom_m[-1] = np.inf
    given = top_m if bottom_m is None else bottom_m
    assert given is not None
    table.refuse(rows & np.isnan(given), given, "the depth is {}. Give one for every layer.")
    rising = given < np.fmax.accumulate(np.where(rows, given, np.nan))
    cause = "the depth of {} m is above an earlier row's. Give one borehole, sorted from the top down."
    table.refuse(rows & rising, given, cause)
    must_be_finite = given if bottom_m is None else given[:-1]
    table.refuse(np.isinf(must_be_finite), given, "only the last layer can be endless.")
    edges_m = np.append(given[rows], np.inf) if bottom_m is None else np.insert(given[rows], 0, 0)
    if top_m is not None:
        expected_m = np.append(0, edges_m[1:-1])
        cause = "the layer's top is {} m. Layers must begin at 0 and follow without gap or overlap."
        apart = np.zeros(len(table), bool)
        apart[rows] = ~np.isclose(top_m[rows], expected_m, atol=0.011)
        table.refuse(apart, top_m, cause)
    if edges_m[-1] == 0:
        raise HvmapError(f"{table.name} has no layer with a thickness. Check its depths.")
    return np.diff(edges_m)
