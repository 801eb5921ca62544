"""Flat layers over a half-space."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from hvmap.type_aliases import Booleans, Floats


@dataclass(frozen=True, eq=False)
class Profile:
    """Flat layers over a half-space: one profile, or a stack of them.

    The last axis runs down the layers, and ends with the half-space, which `thickness_m` leaves out.

    Leading axes hold many profiles at once; `divided_at`, `cut`, `table` and the ellipticity take only one.
    """

    thickness_m: Floats
    vs_m_s: Floats
    vp_m_s: Floats
    density_kg_m3: Floats
    damping: Floats
    """A fraction of critical, 1 / 2Q."""

    @property
    def top_m(self) -> Floats:
        return np.insert(np.cumsum(self.thickness_m, axis=-1), 0, 0.0, axis=-1)

    @property
    def depth_m(self) -> Floats:
        """To the half-space."""
        return self.thickness_m.sum(axis=-1)

    @property
    def traveltime_s(self) -> Floats:
        return (self.thickness_m / self.vs_m_s[..., :-1]).sum(axis=-1)

    @property
    def vs_traveltime_m_s(self) -> Floats:
        return self.depth_m / self.traveltime_s

    def time_to_s(self, depth_m: ArrayLike) -> Floats:
        """The S wave's vertical travel time to a depth: one for all profiles, or one for each."""
        within_m = np.asarray(depth_m)[..., None] - self.top_m
        within_m[..., :-1] = np.minimum(within_m[..., :-1], self.thickness_m)
        return (np.maximum(within_m, 0) / self.vs_m_s).sum(axis=-1)

    def elastic_rows(self) -> list[Floats]:
        """Thickness, Vp, Vs and density as the compiled kernels take them, with a row for each profile."""
        columns = (self.thickness_m, self.vp_m_s, self.vs_m_s, self.density_kg_m3)
        count = self.vs_m_s[..., 0].size
        return [np.array(values, float, order="C").reshape(count, values.shape[-1]) for values in columns]

    def take(self, rows: Booleans) -> Self:
        """Some of a stack of profiles."""
        return type(self)(*(values[rows] for values in vars(self).values()))

    def divided_at(self, top_m: Floats) -> Self:
        """The same ground in layers with these tops. The last is the top of the half-space."""
        rows = np.searchsorted(self.top_m, top_m, side="right") - 1
        columns = (self.vs_m_s, self.vp_m_s, self.density_kg_m3, self.damping)
        return type(self)(np.diff(top_m), *(values[rows] for values in columns))

    def cut(self, depth_m: float) -> Self:
        """The layers above a depth. What lies just below it goes on for ever, and so sends no echo."""
        return self.divided_at(np.append(self.top_m[self.top_m < depth_m], depth_m))

    def table(self) -> dict[str, list[float]]:
        """Columns for site-response programs and `hvmap model`. The half-space has thickness 0."""
        columns = {
            "top_m": (self.top_m, 3),
            "thickness_m": (np.append(self.thickness_m, 0.0), 3),
            "vs_m_s": (self.vs_m_s, 1),
            "vp_m_s": (self.vp_m_s, 1),
            "density_kg_m3": (self.density_kg_m3, 0),
            "damping_ratio": (self.damping, 5),
        }
        return {name: np.round(values, digits).tolist() for name, (values, digits) in columns.items()}
