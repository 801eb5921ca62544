"""Units that people name in headers and cells. Each mapping gives the factor to hvmap's own unit."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache

Units = Mapping[str, float]

LENGTH: Units = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "dm": 0.1, "cm": 0.01, "mm": 0.001, "yd": 0.9144}
# In a name such as vs_ms, "ms" stands for m/s.
VELOCITY: Units = {"m/s": 1.0, "ms": 1.0, "km/s": 1000.0, "ft/s": 0.3048}
SLOWNESS: Units = {"s/m": 1.0, "s/km": 0.001}
FREQUENCY: Units = {"hz": 1.0, "mhz": 0.001, "khz": 1000.0}
TIME: Units = {"s": 1.0, "ms": 0.001}
DENSITY: Units = {"kg/m3": 1.0, "g/cm3": 1000.0, "t/m3": 1000.0, "lb/ft3": 16.018463}

_SPELLINGS = {
    "m": "m meter meters metre metres metro metros metri mtr mtrs mts м 米",
    "km": "km kilometer kilometers kilometre kilometres км",
    "ft": "ft feet foot ftus usft us/ft ft/us us/foot us/feet foot/us us/survey/foot us/survey/feet "
    "us/survey/ft international/foot international/feet pies pes piedi kaki pieds fuss '",
    "dm": "decimeter decimeters decimetre decimetres",
    "cm": "cm centimeter centimeters centimetre centimetres",
    "mm": "mm millimeter millimeters millimetre millimetres",
    "yd": "yd yard yards",
    "inch": "inch inches",
    "mile": "mi mile miles",
    "fathom": "fathom fathoms",
    "hz": "hz hertz cps 1/s гц",
    "mhz": "mhz m/hz",
    "khz": "khz k/hz",
    "rad/s": "rad/s",
    "s": "s sec secs second seconds seg segundos secondi secondes sek sekunden sekon detik det dt sn saniye",
    "ms": "ms msec",
    "m/s": "m/s m/sec m/seg m/sn m/det m/detik mps m/s/1 ms/1",
    "km/s": "km/s km/sec kms km/s/1",
    "ft/s": "ft/s ft/sec fps feet/s",
    "s/m": "s/m sec/m",
    "s/km": "s/km sec/km ms/m",
    "kg/m3": "kg/m3 kg/m/3 kgm3",
    "g/cm3": "g/cm3 g/cm/3 gcm3 g/cc gcc",
    "t/m3": "t/m3 t/m/3 mg/m3",
    "lb/ft3": "lb/ft3 lb/ft/3 pcf",
    "kn/m3": "kn/m3 kn/m/3",
    "%": "% percent pct",
    "deg": "° deg degree degrees dd decimal/degrees dec/deg grad grados graus gradi derajat derece",
    "rad": "rad radians",
}
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}


@lru_cache(maxsize=1024)
def unit_named(text: str) -> str:
    """The standard name of the unit that `text` spells ('[Feet]' gives 'ft'), or ''."""
    words = re.findall(r"[^\W_]+|[%°']", unicodedata.normalize("NFKC", text).casefold())
    return _UNITS.get("/".join(word for word in words if word not in ("in", "per")), "")
