"""Tells which channels are the vertical and the two horizontals."""

import re
from collections import defaultdict
from collections.abc import Sequence

from hvmap.errors import name_some
from hvmap.messages import option
from hvmap.recordings.files import UnreadableError
from hvmap.recordings.tracks import Track, same_rate

Components = tuple[tuple[Track, ...], tuple[Track, ...], tuple[Track, ...]]
"""The tracks of the vertical and of two horizontals, north first if it is known."""

_WORDS = {
    "Z": "Z V U UD UP UPDOWN VER VERT VERTICAL",
    "N": "N NS NOR NORTH NORTHSOUTH Y",
    "E": "E EW EAST EASTWEST X",
    "1": "1 H1 R L RADIAL LONGITUDINAL",
    "2": "2 H2 T TRANSVERSE",
}
_COMPONENT_OF_WORD = {word: component for component, words in _WORDS.items() for word in words.split()}
# A band and an instrument letter, then the orientation.
_SEED_CHANNEL = re.compile(r"[A-Z?_ ]{1,2}[ZNE123RTXYUVW]|[A-Z0-9]\d[ZNE]")
_VELOCITY_SENSORS = "HLP"


def _split(label: str) -> tuple[str, str]:
    """A channel's sensor and its component: Z, N, E, 1, 2, or another sign where that is unknown."""
    word = re.sub(r"[-_/ ]", "", label.upper())
    if word in _COMPONENT_OF_WORD:
        return "", _COMPONENT_OF_WORD[word]
    if _SEED_CHANNEL.fullmatch(word):
        return word[:-1], word[-1] if word[-1] in "UVW" else _COMPONENT_OF_WORD.get(word[-1], word[-1])
    if numbered := re.fullmatch(r"(CH|CHAN|CHANNEL|C|)0*(\d+)", word):
        return numbered[1], numbered[2]
    *sensor, last = re.split(r"[-_. ]+", label.upper())
    named = _COMPONENT_OF_WORD.get(last)
    return (" ".join(sensor), named) if named in ("Z", "N", "E") else ("", word)


def component_of(label: str) -> str:
    return _split(label)[1]


def label_in_name(name: str) -> str:
    """The word of a file's name that says which component it holds, or ''."""
    words = re.findall(r"[^\W_]+", name)[::-1]
    for wanted in (("Z", "N", "E"), ("1", "2")):
        for word in words:
            plausible = word.upper() in _COMPONENT_OF_WORD or (len(word) == 3 and word[1] in "HhLlNnPp")
            if plausible and not word.isdigit() and component_of(word) in wanted:
                return word.upper()
    return next((word[-1].upper() for word in words if re.fullmatch(r".*\d[ZUNEzune]", word)), "")


def choose_components(
    tracks: Sequence[Track], named: Sequence[str] | None = None, vertical_alone: bool = False
) -> Components:
    """The best three-component set among a station's tracks. `named` lists vertical, north and east."""
    families = _families(tracks, by_sensor=True)
    # A vertical and two horizontals may differ in their band letter, as EHZ, HHN and HHE.
    for candidates in (families, _families(tracks, by_sensor=False)):
        complete = [found for family in candidates if (found := _components(family, named))]
        if complete:
            return max(complete, key=_merit)
    if vertical_alone and (alone := [found for family in families if (found := _vertical(family, named))]):
        return max(alone, key=_merit)
    raise UnreadableError(_what_is_missing(tracks, named))


def as_north_and_east(components: Components) -> Components:
    """Horizontals that the user has named so, unless their headers give their azimuths."""
    vertical, north, east = components
    if north[0].azimuth_deg is None or east[0].azimuth_deg is None:
        north = tuple(track._replace(azimuth_deg=0.0) for track in north)
        east = tuple(track._replace(azimuth_deg=90.0) for track in east)
    return vertical, north, east


def _families(tracks: Sequence[Track], by_sensor: bool) -> list[list[Track]]:
    families: dict[tuple[str, float], list[Track]] = defaultdict(list)
    rates: list[float] = []
    for track in tracks:
        rate_hz = next((rate for rate in rates if same_rate(rate, track.rate_hz)), None)
        if rate_hz is None:
            rates.append(rate_hz := track.rate_hz)
        sensor = _split(track.label)[0]
        families[sensor if by_sensor else sensor[1:2].replace("L", "H"), rate_hz].append(track)
    return list(families.values())


def _components(family: list[Track], named: Sequence[str] | None) -> Components | None:
    found: dict[str, list[Track]] = defaultdict(list)
    for track in family:
        found[component_of(track.label)].append(track)
    orders = [
        ("Z", "N", "E"),
        ("Z", "1", "2"),
        ("Z", "2", "3"),
        ("U", "N", "E"),
        ("V", "N", "E"),
        *_by_dip(found),
    ]
    if named:
        orders.insert(0, tuple(component_of(name) for name in named))
    for order in orders:
        if len(set(order)) == 3 and all(component in found for component in order):
            return tuple(found[order[0]]), tuple(found[order[1]]), tuple(found[order[2]])
    return None


def _vertical(family: list[Track], named: Sequence[str] | None) -> Components | None:
    upright = [track.label for track in family if abs(track.dip_deg or 0) > 85]
    for name in (*(named or ())[:1], "Z", *upright):
        if found := tuple(track for track in family if component_of(track.label) == component_of(name)):
            return found, (), ()
    return None


def _by_dip(found: dict[str, list[Track]]) -> list[tuple[str, ...]]:
    """Three channels of any name, steepest first, if their headers or metadata say how they point."""
    dips = {name: abs(tracks[0].dip_deg) for name, tracks in found.items() if tracks[0].dip_deg is not None}
    if len(found) != 3 or len(dips) != 3:
        return []
    order = tuple(sorted(dips, key=lambda name: (-round(dips[name]), name)))
    upright = dips[order[0]] > 85 and dips[order[1]] < 5
    # The three axes of a symmetric triaxial sensor each rise by 35.26 degrees.
    symmetric = all(abs(dips[name] - 35.26) < 2 and found[name][0].azimuth_deg is not None for name in order)
    return [order] if upright or symmetric else []


def _merit(components: Components) -> tuple[float, ...]:
    """A useful rate, then a seismometer before an accelerometer, then the longer and the faster record."""
    first = components[0][0]
    seconds = min(sum(track.end_s - track.start_s for track in tracks) for tracks in components if tracks)
    is_velocity = _split(first.label)[0][1:2] in _VELOCITY_SENSORS
    return min(first.rate_hz, 20), is_velocity, int(seconds).bit_length() // 2, first.rate_hz


def _what_is_missing(tracks: Sequence[Track], named: Sequence[str] | None) -> str:
    labels = sorted({track.label for track in tracks})
    components = {component_of(label) for label in labels}
    listed = name_some(label or "one without a name" for label in labels)
    if components >= {"Z", "N", "E"} or components >= {"Z", "1", "2"}:
        rates = sorted({f"{track.label} {track.rate_hz:g} Hz" for track in tracks})
        return (
            f"its components differ in sampling rate or sensor ({name_some(rates)}). Supply three that match"
        )
    if named and len(labels) >= 3 and (unknown := [n for n in named if component_of(n) not in components]):
        return (
            f"{option('channels')} names {name_some(unknown)}, but its channels are {listed}. Name three of "
            "those"
        )
    if len(labels) >= 3 or "" in labels:
        return (
            f"the names of its channels ({listed}) do not tell the vertical from the horizontals. "
            f"Name them with {option('channels', 'VERTICAL', 'NORTH', 'EAST')}"
        )
    lacking = "the vertical is" if "Z" not in components else "a horizontal is"
    return f"{lacking} missing: it has only {listed}. H/V needs three components"
