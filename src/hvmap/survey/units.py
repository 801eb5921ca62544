"""Units that people name in headers and cells. Each mapping gives the factor to the unit that hvmap works in."""

from collections.abc import Mapping

Units = Mapping[str, float]

LENGTH: Units = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "cm": 0.01}
VELOCITY: Units = {"m/s": 1.0, "km/s": 1000.0, "ft/s": 0.3048}
FREQUENCY: Units = {"hz": 1.0}
TIME: Units = {"s": 1.0, "ms": 0.001}
DENSITY: Units = {"kg/m3": 1.0, "g/cm3": 1000.0, "t/m3": 1000.0, "lb/ft3": 16.018463}
