"""`hvmap array` on a synthetic archive of 19 elements at 100 Hz: time, and memory against its length."""

import tempfile
from pathlib import Path

import numpy as np
import obspy
from measure import report, run_hvmap

OFFSETS_M = [(0, 65 * step) for step in range(1, 10)] + [(-65 * step, 0) for step in range(10)]
RATE_HZ, HOUR_SAMPLES = 100, 360_000
# One sample of delay between neighbours to the east, and ten to the north.
SLOWNESS_S_M = np.array([1, 10]) / (65 * RATE_HZ)


def write_hours(folder: Path, hours: range) -> None:
    for hour in hours:
        wave = np.random.default_rng(hour).normal(0, 500, (3, HOUR_SAMPLES)).astype(np.int32)
        for number, offset_m in enumerate(OFFSETS_M):
            samples = np.roll(wave, round(SLOWNESS_S_M @ offset_m * RATE_HZ), axis=1)
            start = obspy.UTCDateTime(2024, 1, 1) + 3600 * hour
            header = {"station": f"S{number}", "sampling_rate": RATE_HZ, "starttime": start}
            rows = zip(samples, "ZNE", strict=True)
            stream = obspy.Stream(
                [obspy.Trace(row, {**header, "channel": f"HH{axis}"}) for row, axis in rows]
            )
            stream.write(str(folder / f"{number}.{hour}.mseed"), "MSEED")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        records, table = Path(name, "records"), Path(name, "positions.csv")
        records.mkdir()
        rows = [f"S{number},{east},{north}\n" for number, (east, north) in enumerate(OFFSETS_M)]
        table.write_text("".join(["station,easting_m,northing_m\n", *rows]))
        for hours in (range(6), range(6, 60)):
            write_hours(records, hours)
            cost = run_hvmap("array", records, "--stations", table, "--out", Path(name, f"out{hours.stop}"))
            report(f"array, 19 elements, {hours.stop} hours: time", cost.seconds, "s")
            report(f"array, 19 elements, {hours.stop} hours: memory", cost.peak_mb, "MB", at_most=1000)


if __name__ == "__main__":
    main()
