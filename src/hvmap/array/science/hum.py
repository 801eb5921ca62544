"""Machine hum in an array's records, found as `hvmap process` finds it.

A machine's tone outweighs the noise around it, and its one source may be too near for plane waves.
"""

from collections.abc import Sequence

import numpy as np

from hvmap.array.science.windows import ElementSpectra, WindowPlan
from hvmap.spectra.hum import FIRST_RESOLVED_BIN, find_lines, find_slow_lines
from hvmap.type_aliases import Floats


def verticals_without_hum(
    elements: Sequence[ElementSpectra], plan: WindowPlan
) -> tuple[list[ElementSpectra], Floats]:
    """The verticals alone, zero in every bin where any of them has a line; and the lines' frequencies."""
    # The searches for lines count bins from 0 Hz, so the spectra are padded down to it.
    below = plan.bins.start
    verticals = np.pad([element.spectra[0] for element in elements], ((0, 0), (0, 0), (below, 0)), "edge")
    windows = np.arange(verticals.shape[1])
    lines = find_lines(np.abs(verticals), windows >= 0)
    # In units of half a window, the windows start 1 apart and are 2 long.
    lines += find_slow_lines(verticals[..., : FIRST_RESOLVED_BIN + 3], windows, 2)
    for line in lines:
        verticals[..., line.first : line.stop] = 0
    quiet = [one._replace(spectra=own[None, :, below:]) for one, own in zip(elements, verticals, strict=True)]
    return quiet, np.sort([line.top / plan.window_s for line in lines])
