"""Decodes many Steim records in one call of ObsPy's libmseed, which is twice as fast as one by one."""

import threading
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

FRAME_BYTES = 64
# libmseed reports through one global callback.
_ONE_AT_A_TIME = threading.Lock()


def decode_steim(
    frames: NDArray[np.uint8], counts: NDArray[Any], version: int, big_endian: bool
) -> tuple[NDArray[np.int32], list[int]]:
    """The samples of the records whose frames are the rows of `frames`, and the rows that are damaged."""
    edges = np.concatenate([[0], np.cumsum(counts)])
    samples = np.empty(edges[-1] + 1, np.int32)
    constants = frames[:, 4:12].view(">i4" if big_endian else "<i4").astype(np.int32)
    damaged = []
    # The last record is seldom full, and its padding would pass for samples.
    waiting = [(len(counts) - 1, len(counts)), (0, len(counts) - 1)]
    with _ONE_AT_A_TIME, warnings.catch_warnings(action="ignore"):
        while waiting:
            first, stop = waiting.pop()
            if stop == first:
                continue
            # Room for one more sample shows whether any record of several was padded.
            room = samples[edges[first] : edges[stop] + (stop - first > 1)]
            within = edges[first : stop + 1] - edges[first]
            whole = _integrate(frames[first:stop], room, version, big_endian) == within[-1]
            if whole and _anchor(room, within, constants[first:stop]):
                continue
            if stop - first == 1:
                damaged.append(first)
            else:
                waiting += [((first + stop) // 2, stop), (first, (first + stop) // 2)]
    return samples[:-1], damaged


def _integrate(frames: NDArray[np.uint8], room: NDArray[np.int32], version: int, big_endian: bool) -> int:
    from obspy.io.mseed import InternalMSEEDError
    from obspy.io.mseed.headers import clibmseed

    decode = getattr(clibmseed, f"msr_decode_steim{version}")
    swap = big_endian == np.little_endian
    try:
        return decode(frames.ctypes.data, frames.size, len(room), room, room.nbytes, b"", int(swap))
    except InternalMSEEDError:
        return -1


def _anchor(samples: NDArray[np.int32], edges: NDArray[Any], constants: NDArray[np.int32]) -> bool:
    """Make each record begin at its stated first value, and check that it then ends at its stated last."""
    shift = constants[:, 0] - samples[edges[:-1]]
    if (samples[edges[1:] - 1] + shift != constants[:, 1]).any():
        return False
    if shift.any():
        samples[: edges[-1]] += np.repeat(shift, np.diff(edges))
    return True
