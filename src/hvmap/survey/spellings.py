"""The headers that mark each role's column: whole names, or else the meaning of their words."""

from typing import NamedTuple

from hvmap.survey.parsing.headers import Header, keys_of
from hvmap.survey.parsing.vocabulary import NEUTRAL, UNKNOWN
from hvmap.survey.units import FREQUENCY, LENGTH, TIME, VELOCITY, Units


class Role(NamedTuple):
    names: str = ""
    """Headers that leave no doubt, parted by spaces."""
    units: Units | None = None
    is_text: bool = False
    """Then the first name that is present wins; of numbers, two columns are an ambiguity."""


def _errors_of(*quantities: str) -> str:
    return " ".join(f"{one}_{word} {word}_{one}" for one in quantities for word in ERROR_WORDS)


ERROR_WORDS = ("std", "sd", "stdev", "stddev", "sigma", "error", "err", "uncertainty", "unc")

ROLES = {
    "station": Role(
        "station loca_id station_id station_code station_name station_no station_number sta stn id site_id "
        "site_code code name site_name site point point_id point_name borehole borehole_id well well_id "
        "well_name estacion stazione stasiun istasyon nom nombre nome punto titik label sample location no "
        "nr number fid",
        is_text=True,
    ),
    "lon": Role(
        "lon loca_lon long lng longitude longitud longitudine lange langengrad bujur boylam "
        "долгота 经度 経度",
    ),
    "lat": Role("lat loca_lat latitude latitud latitudine breite breitengrad lintang enlem широта 纬度 緯度"),
    "x": Role(
        "x loca_nate easting eastings east e xcoord x_coordinate coord_x point_x utm_x utm_e utme rechtswert "
        "este",
    ),
    "y": Role(
        "y loca_natn northing northings north n ycoord y_coordinate coord_y point_y utm_y utm_n utmn "
        "hochwert norte",
    ),
    "geometry": Role("wkt geometry geom the_geom wkt_geom", is_text=True),
    "f0": Role(
        "f0 fo fr fn fpeak f_res freq frequency peak_frequency peak_freq resonance_frequency "
        "resonant_frequency fundamental_frequency natural_frequency predominant_frequency "
        "dominant_frequency f0_frequency frequency_f0 frecuencia frequence frequenz frequenza frequencia "
        "frekuensi frekans частота 频率",
        FREQUENCY,
    ),
    "period": Role(
        "t0 period periode periodo t0_period period_t0 site_period fundamental_period natural_period "
        "predominant_period dominant_period resonance_period resonant_period peak_period период 周期",
        TIME,
    ),
    "f0_std": Role(_errors_of("f0", "fo", "freq", "frequency", "f"), FREQUENCY),
    "period_std": Role(_errors_of("t0", "period", "t"), TIME),
    "a0": Role(
        "a0 ao amplitude amp peak_amplitude peak_amp hv_amplitude hvsr_amplitude hvsr@f0 hv@f0 amplitude@f0 "
        "f0_amplitude f0_amp a_f0 hvsr hv amplitud ampiezza"
    ),
    "f1": Role("f1 second_peak f1_frequency", FREQUENCY),
    "thickness": Role(
        "thickness thick ust rockhead sediment_thickness sed_thickness sed_thick soil_thickness overburden "
        "overburden_thickness drift_thickness bedrock_depth depth_to_bedrock depth_bedrock "
        "depth_of_bedrock dtb depth_to_rock rock_depth basement_depth depth_to_basement depth_basement "
        "espesor epaisseur machtigkeit spessore espessura ketebalan мощность 厚度",
        LENGTH,
    ),
    "thickness_std": Role(_errors_of("thickness", "thick", "ust", "depth", "h", "bedrock_depth"), LENGTH),
    "thickness_min": Role(units=LENGTH),
    "thickness_max": Role(units=LENGTH),
    "f0_min": Role(units=FREQUENCY),
    "f0_max": Role(units=FREQUENCY),
    "vs30": Role("vs30 vs_30 v_s30 avs30", VELOCITY),
    "vs30_std": Role(_errors_of("vs30"), VELOCITY),
    "vs30_low": Role("vs30_low vs30_lower", VELOCITY),
    "vs30_high": Role("vs30_high vs30_upper", VELOCITY),
    "weight": Role("weight weights wt"),
    "region": Role("region", is_text=True),
    "file": Role("file files file_name path recording", is_text=True),
    "doubtful": Role("doubtful", is_text=True),
    "no_peak": Role("no_peak", is_text=True),
    "used": Role("used", is_text=True),
    "note": Role("note notes comment comments remark remarks", is_text=True),
}

HOLE_ROLES = {
    "hole_depth": Role("td eoh end_of_hole length hole_length borehole_length endteufe loca_fdep", LENGTH),
    "ground_level": Role("z collar_z ground_z ground_surface land_surface gok ansatzhohe loca_gl", LENGTH),
    "bedrock_elevation": Role("bedrock_z z_bedrock rock_z z_rock rockhead_z", LENGTH),
    "reached": Role(is_text=True),
}
LOG_ROLES = {
    "top": Role(
        "from top depth_from from_depth top_depth depth_top depth_to_top layer_top top_of_layer start_depth "
        "upper_depth desde techo de da tetto toit von tiefe_von oberkante dari geol_top",
        LENGTH,
    ),
    "base": Role(
        "to base bottom depth_to to_depth base_depth depth_base depth_to_base bottom_depth depth_bottom "
        "depth_to_bottom layer_base layer_bottom base_of_layer end_depth lower_depth hasta muro ate a letto "
        "bis tiefe_bis unterkante sampai geol_base",
        LENGTH,
    ),
    "description": Role(
        "lithology litho lith description desc material geology stratum strata soil soil_type rock_type "
        "formation layer unit litologia lithologie litologi litoloji descripcion descricao descrizione "
        "beschreibung gestein schicht deskripsi geol_desc geol_form geol_geol geol_geo2 geol_bgs",
        is_text=True,
    ),
}
BUILDING_ROLES = {
    "building_period": Role("t1", TIME),
    "building_frequency": Role(units=FREQUENCY),
    "storeys": Role("building_l"),
    "height": Role(units=LENGTH),
}
ZONATION_ROLES = (*BUILDING_ROLES, "district")
ALL_ROLES = ROLES | HOLE_ROLES | LOG_ROLES | BUILDING_ROLES | {"district": Role(is_text=True)}

UNITS = {name: role.units for name, role in ALL_ROLES.items() if role.units}
KEYS = {name: keys_of(role.names.split()) for name, role in ALL_ROLES.items()}
KNOWN = frozenset().union(*map(KEYS.__getitem__, ROLES), ("depth", "h")) - {"no", "nr", "n", "e", "nopeak"}
WEAK_NAMES = keys_of(("label", "sample", "location", "no", "nr", "number", "fid"))
"""These name the stations only where no header says so outright."""
_NOTE_WORDS = (
    "nota notas observaciones comentario comentarios observacao observacoes commento commenti osservazioni "
    "remarque remarques commentaire commentaires bemerkung bemerkungen anmerkung kommentar keterangan "
    "catatan aciklama notlar"
)


class Reading(NamedTuple):
    role: str
    is_plain: bool
    """False where the header only hints at the role."""


# By role: the terms of which its header needs one, and all that it may have beside neutral words.
_TERMS_OF = {
    role: (frozenset(needed.split()), frozenset(f"{needed} {allowed}".split()))
    for role, (needed, allowed) in {
        "lon": ("lon", "x"),
        "lat": ("lat", "y"),
        "x": ("x", ""),
        "y": ("y", ""),
        "f0": ("f0 frequency", "f"),
        "period": ("period", "t ts"),
        "f1": ("f1", "frequency second"),
        "a0": ("amplitude", "a f0 at max ratio"),
        "thickness": ("thickness depth", "h"),
        "vs30": ("vs30", ""),
        "weight": ("weight", ""),
    }.items()
}
_HINTED = ("lon", "lat", "x", "y", "f0", "period", "thickness")
_LETTERS = {"x", "y", "h", "f", "t", "ts"}
# As in "Period (1/f0)" and "Profundidad a roca"; and "Depth to top of Palaeozoic".
_ALSO = {"period": {"f0"}, "thickness": {"a", "top"}}
_OF_A_NAME = {"site", "name", "number", "hv", ""}
_PARTS = {"under", "underground", "below", "basement", "base", "source"}
_OF_THE_GROUND = {
    "t0",
    "f0",
    "fo",
    "0",
    "dominant",
    "dominante",
    "predominant",
    "predominante",
    "peak",
    "tdom",
}
_ERROR_OF = {"f": "f0", "t": "period", "ts": "period", "h": "thickness"}


def read_header(header: Header) -> Reading | None:
    """The role that a header's words and unit speak for: 'f0 mean' is plain enough, 'f0_ip' is a hint."""
    terms = header.terms
    if header.key in _NOTE_WORDS.split():
        return Reading("note", True)
    if "std" in terms:
        return _read_error(terms - NEUTRAL - {"std", "ln"})
    core, is_plain = terms - NEUTRAL - {UNKNOWN}, UNKNOWN not in terms
    if "bedrock" in terms:
        core -= {"top"}
    if core - {"f"} in ({"second", "frequency"}, {"second"}) and ("frequency" in core or header.unit == "hz"):
        return Reading("f1", True) if is_plain else None
    for role, (needed, allowed) in _TERMS_OF.items():
        # A header only hints at its role if it has a stray letter (f0_x), or says "depth" but not of what.
        is_sure = is_plain and core <= allowed and (not core <= {"depth", "h"} or "bedrock" in terms)
        is_hint = role in _HINTED and core <= allowed | _LETTERS | _ALSO.get(role, set())
        if core & needed and (is_sure or is_hint):
            return Reading(role, is_sure)
    return _read_symbol(core, header) if is_plain else None


def read_hole_header(header: Header) -> Reading | None:
    """What a table of boreholes has beside the depth of the rock."""
    terms = header.terms
    core, is_plain = terms - NEUTRAL - {UNKNOWN}, UNKNOWN not in terms
    if core & {"elevation", "height"} and core <= {"elevation", "height", "top"}:
        return Reading("bedrock_elevation" if "bedrock" in terms else "ground_level", is_plain)
    is_of_the_hole = terms & {"site", "total"} and not terms & {"bedrock", "ground"}
    return Reading("hole_depth", True) if core == {"depth"} and is_of_the_hole and is_plain else None


def read_building_header(header: Header) -> Reading | None:
    """A header that speaks of the ground, or of a part of the building, has no role."""
    terms, words = header.terms, header.words
    core = terms - NEUTRAL - {UNKNOWN, "building"}
    is_of_a_part = _PARTS.intersection(words) or words[:1] == ("roof",)
    if is_of_a_part or terms & {"ground", "site", "bedrock", "hv", "name"}:
        return None
    is_plain = UNKNOWN not in terms
    if core and (core <= {"period", "t"} or core <= {"frequency", "f0", "f1"}):
        # T0, f0 and "dominant period" usually name the ground's resonance, not a building's.
        is_usual = "building" in terms or not _OF_THE_GROUND.intersection(words)
        role = "building_period" if core <= {"period", "t"} else "building_frequency"
        return Reading(role, is_plain and is_usual)
    if core - {"max"} in ({"storeys"}, {"storey"}):
        return Reading("storeys", is_plain)
    return Reading("height", is_plain) if core - {"max", "top"} == {"height"} else None


def _read_error(core: frozenset[str]) -> Reading | None:
    for role in ("f0", "period", "thickness", "vs30"):
        if core and all(term in _TERMS_OF[role][0] or _ERROR_OF.get(term) == role for term in core):
            return Reading(f"{role}_std", True)
    return None


def _read_symbol(core: frozenset[str], header: Header) -> Reading | None:
    """Without a word for the quantity: f_hvsr, Tdom, A max, 'Peak (Hz)', 'UTM Este'."""
    terms, unit, words = header.terms, header.unit, set(header.words)
    of_a_peak = bool(terms & {"peak", "hv"})
    of_the_site = of_a_peak or bool(terms & {"site", "ground"})
    is_hz, is_s, is_axis = unit in FREQUENCY, unit in TIME, not core and unit in ("", *LENGTH)
    axes = terms & {"east", "north"} or ("coordinate" in terms and words & {"e", "n"})
    is_hv_height = core <= {"max", "ratio"} or core - {"ratio"} == {"at", "f0"}
    rules = (
        ("f0", True, (core == {"f"} and of_the_site) or (not core and of_a_peak and is_hz)),
        ("period", True, (core in ({"t"}, {"ts"}) and of_the_site) or (core == {"ts"} and is_s)),
        ("f0", False, (core == {"f"} and (is_hz or "f" not in words))),
        ("period", False, (core == {"t"} or (not core and of_a_peak)) and is_s),
        ("a0", True, "a" in core and core <= {"a", "max", "f0", "at"} and (of_a_peak or len(core) > 1)),
        ("a0", True, "hv" in terms and not unit and is_hv_height),
        ("thickness", True, core == {"h"} and bool(terms & {"ground", "bedrock"})),
        ("thickness", True, not core and "rockhead" in words),
        ("thickness", False, not core and "bedrock" in terms and (unit in LENGTH or "top" in terms)),
        ("thickness", False, header.words == ("h",)),
        ("x", True, is_axis and axes in ({"east"}, {"e"})),
        ("y", True, is_axis and axes in ({"north"}, {"n"})),
        ("station", True, not core and not unit and bool(terms & {"site", "name"}) and terms <= _OF_A_NAME),
    )
    return next((Reading(role, is_plain) for role, is_plain, applies in rules if applies), None)
