"""Text without a signature: one file for each component, plain curves, and tables that are neither."""

import struct

import numpy as np
import pandas as pd
import pytest
from support import field_files as make
from support.field_files import FREQUENCY, LN_STD, RATIO
from support.waveforms import load_only, noise, only_source

from hvmap.errors import HvmapError
from hvmap.recordings.discover import find_sources
from hvmap.recordings.load import load_curve, load_recording

SAMPLES = noise()
TIME_S = np.arange(SAMPLES.shape[1]) / 100
LOW, HIGH = RATIO / np.exp(LN_STD), RATIO * np.exp(LN_STD)


def write(path, header, columns, separator=" "):
    path.parent.mkdir(exist_ok=True)
    path.write_text(header + make.rows(columns, separator, "%.7g"))
    return path


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize(
    ("name", "header", "words"),
    [
        ("{site}_{word}.txt", "", "Z N E"),
        ("{site}.{word}", "# sampling frequency 100 Hz\n", "UD NS EW"),
        ("{site}/{word}.csv", "time,y\n", "vertical north east"),
        ("{site}_{row}.dat", "Component: {word}\nfs = 100\n\n", "HHZ HHN HHE"),
        ("{site}1{word}.asc", "", "z n e"),
    ],
)
def test_one_file_for_each_component(tmp_path, name, header, words, timed):
    for site, samples in (("mill", SAMPLES), ("church", SAMPLES[::-1])):
        for row, word in enumerate(words.split()):
            path = tmp_path / name.format(site=site, word=word, row=row)
            write(path, header.format(word=word), [TIME_S, samples[row]] if timed else [samples[row]], ",")
    church, mill = find_sources([tmp_path], rate_hz=None if timed else 100).sources
    assert (church.name[:6], mill.name[:4], mill.rate_hz) == ("church", "mill", 100)
    np.testing.assert_array_equal(load_recording(mill).samples, SAMPLES)
    np.testing.assert_array_equal(load_recording(church).samples, SAMPLES[::-1])


def test_components_without_a_rate_or_a_name_say_so(tmp_path):
    for row, word in zip(SAMPLES, ("Z", "N", "third"), strict=True):
        write(tmp_path / f"mill_{word}.txt", "", [row])
    assert "as in site_Z.txt" in find_sources([tmp_path]).passed_over[0][1]
    with pytest.raises(HvmapError, match="--sampling-rate"):
        load_only(tmp_path)


@pytest.mark.parametrize(
    ("header", "columns", "ln_std"),
    [
        ("", [FREQUENCY, RATIO], None),
        ("", [FREQUENCY[::-1], RATIO[::-1]], None),
        ("Survey of the mill, 2024\n", [FREQUENCY, RATIO, LOW, HIGH], LN_STD),
        ("", [FREQUENCY, LOW, RATIO, HIGH], LN_STD),
        ("", [FREQUENCY, RATIO, RATIO / 5], None),
        ("index,H/V,frequency\n-,-,Hz\n", [np.arange(60), RATIO, FREQUENCY], None),
        ("f,hvsr\n", [FREQUENCY, RATIO], None),
        ("Frequency (Hz),Amplitude\n", [FREQUENCY, RATIO], None),
        ("Period (s),H/V\n", [1 / FREQUENCY, RATIO], None),
        ("Frequency (Hz),H/V,lower,upper\n", [FREQUENCY, RATIO, LOW, HIGH], LN_STD),
        ("freq,HV+1std,HV,HV-1std\n", [FREQUENCY, HIGH, RATIO, LOW], LN_STD),
        ("freq,H,V,H/V\n", [FREQUENCY, RATIO * 7, RATIO * 0 + 7, RATIO], None),
        ("Frequency[Hz],H/V,STD\n", [FREQUENCY, RATIO, RATIO * np.sqrt(np.expm1(LN_STD**2))], LN_STD),
        ("frequency_hz,hv_mean,ln_std\n", [FREQUENCY, RATIO, RATIO * 0 + LN_STD], LN_STD),
    ],
)
@pytest.mark.parametrize("separator", ",; ")
def test_plain_curves(tmp_path, header, columns, ln_std, separator):
    path = write(tmp_path / "site_N.txt", header.replace(",", separator), columns, separator)
    curve = load_curve(only_source(path))
    np.testing.assert_allclose([curve.frequency_hz, curve.mean], [FREQUENCY, RATIO], rtol=1e-5)
    assert curve.ln_std == (ln_std and pytest.approx(RATIO * 0 + ln_std, rel=1e-4))


def test_empty_cells_of_a_curve_are_frequencies_without_a_value(tmp_path):
    table = pd.DataFrame({"frequency": FREQUENCY, "hv": RATIO, "min": LOW, "max": HIGH})
    table.iloc[[3, 59], 1:] = np.nan
    table.to_csv(tmp_path / "site.csv")
    np.testing.assert_allclose(load_curve(only_source(tmp_path)).mean, np.delete(RATIO, [3, 59]))


@pytest.mark.parametrize("name", ["site.txt", "site_N.txt"])
def test_a_long_curve_at_even_steps_is_no_recording(tmp_path, name):
    frequency = np.arange(1, 4000) / 100
    ratio = np.interp(frequency, FREQUENCY, RATIO)
    for columns in ([ratio], [ratio, ratio / 1.2, ratio * 1.2]):
        curve = load_curve(only_source(write(tmp_path / name, "", [frequency, *columns])))
        np.testing.assert_allclose(curve.mean, ratio, rtol=1e-5)


@pytest.mark.parametrize(
    ("header", "columns"),
    [("", [FREQUENCY, RATIO, RATIO / 9, RATIO / 7]), ("freq HV_a HV_b\n", [FREQUENCY, RATIO, HIGH])],
)
def test_columns_that_could_be_anything_are_refused(tmp_path, header, columns):
    with pytest.raises(HvmapError, match=r"x\.txt.*[Nn]ame"):
        load_curve(only_source(write(tmp_path / "x.txt", header, columns)))


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("", [FREQUENCY, 200 + 300 / FREQUENCY]),
        ("", [FREQUENCY, RATIO * 1e-7]),
        ("frequency velocity_km_s\n", [FREQUENCY, RATIO]),
        ("depth vs\n", [FREQUENCY, RATIO]),
        ("f0_hz hv_amplitude\n", [FREQUENCY, RATIO]),
        ("", [TIME_S, 2.5 + SAMPLES[0] / 1e5]),
    ],
)
def test_other_tables_are_no_stations(tmp_path, header, columns):
    assert find_sources([write(tmp_path / "table.txt", header, columns)]).sources == []


def test_a_geopsy_folder_has_one_station_for_each_curve(tmp_path):
    frequency = np.geomspace(0.2, 20, 200)
    like_sac = bytearray(make.sac(SAMPLES[0], "HHZ"))
    like_sac[:8] = b"\x89PNG\r\n\x1a\n"
    chance = bytearray(np.random.default_rng(0).bytes(5000))
    chance[:4], chance[304:320] = struct.pack("<f", 0.5), struct.pack("<4i", 6, 0, 0, 100)
    for site in "AB":
        (tmp_path / f"{site}.hv").write_bytes(make.geopsy_curve())
        (tmp_path / f"{site}_Z.spec").write_bytes(make.geopsy_curve())
        (tmp_path / f"{site}.png").write_bytes(like_sac)
        (tmp_path / f"{site}.page").write_bytes(chance)
        windows = [np.arange(200) * 30, np.arange(1, 201) * 30, np.full(200, 30)]
        write(
            tmp_path / f"{site}.log", "### Time Windows ###\n# Start time\tEnd Time\tWindow length\n", windows
        )
        grid = [np.tile(frequency, 19), np.repeat(np.arange(19) * 10, 200), np.full(3800, 2.0)]
        write(tmp_path / f"{site}.hv.grid", "x y val\n", grid)
        write(tmp_path / f"{site}_rotate.txt", "x y val\n", grid)
    found = find_sources([tmp_path])
    assert [(source.name, source.is_curve) for source in found.sources] == [("A", True), ("B", True)]
    assert len(found.passed_over) == 10
    assert [load_curve(source).window_s for source in found.sources] == [30, 30]


def clock(seconds, digits=2):
    """Across midnight."""
    return (
        (pd.Timestamp("2024-05-01 23:59:55") + pd.Timedelta(seconds=seconds))
        .strftime("%Y-%m-%d %H:%M:%S.%f")[: 20 + digits]
        .rstrip(".")
    )


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time,Z,N,E", lambda i, z, n, e: f"{clock(i / 100)},{z},{n},{e}"),
        (
            "Date;Time;E (mm/s);N (mm/s);UD (mm/s)",
            lambda i, z, n, e: f"{clock(i / 100).replace(' ', ';')};{e},0;{n},0;{z},0",
        ),
        ("stamp\tX\tY\tZ\ttemp", lambda i, z, n, e: f"{clock(i // 100, 0)}\t{e}\t{n}\t{z}\t21.5"),
        ("No,ms,Z,N,E,Alarm", lambda i, z, n, e: f"{i},{10 * i},{z},{n},{e},LL"),
        ('"Sampling interval","10ms"\nV,N,E,T\nmV,mV,mV,C', lambda i, z, n, e: f"{z},{n},{e},20"),
        (
            "No.,Date&Time,ms,Z,N,E",
            lambda i, z, n, e: f"{i},{clock(i // 100, 0)},{i % 100 * 10},{z:=+8},{n},{e}",
        ),
    ],
)
def test_a_loggers_table(tmp_path, header, row):
    rows = [row(number, *values) for number, values in enumerate(SAMPLES.T.astype(int).tolist())]
    (tmp_path / "site.csv").write_text("\n".join([header, *rows, ""]))
    record = load_only(tmp_path)
    assert (record.rate_hz, record.gaps) == (100, ())
    np.testing.assert_array_equal(record.samples, SAMPLES)


def test_a_jump_of_a_loggers_clock_is_a_gap_and_a_table_of_places_is_no_recording(tmp_path):
    rows = [f"{clock(i / 100 + 2 * (i >= 500))},{z},{n},{e}" for i, (z, n, e) in enumerate(SAMPLES.T)]
    (tmp_path / "site.csv").write_text("\n".join(["time,Z,N,E", *rows]))
    (tmp_path / "places.csv").write_text("name,x,y,z\n" + "P,1,2,3\n" * 200)
    record = load_only(tmp_path)
    assert (record.gaps, record.start_s) == (((500, 700),), pd.Timestamp("2024-05-01 23:59:55Z").timestamp())


def test_a_header_of_any_length_and_a_vertical_called_u(tmp_path):
    for letter, samples in zip("UNE", SAMPLES, strict=True):
        write(tmp_path / f"0501.00{letter}", "fs = 100\n" + "remark\n\n" * 150, [samples])
    np.testing.assert_array_equal(load_only(tmp_path).samples, SAMPLES)


@pytest.mark.parametrize(
    ("first", "second"), [("360", "90"), ("230", "140"), ("S50W", "S40E"), ("HHN", "HHE")]
)
def test_peer_files_are_turned_north_and_each_earthquake_is_a_station(tmp_path, first, second):
    up, north, east = SAMPLES
    angles = np.radians([0, 90] if first in ("360", "HHN") else [230, 140])
    for event in ("Alpha", "Beta"):
        for name, samples in zip(
            ("UP", first, second), (up, *(north * np.cos(a) + east * np.sin(a) for a in angles)), strict=True
        ):
            header = f"PEER NGA STRONG MOTION DATABASE RECORD\n{event}, 1/17/1994, Old School, {name}\n"
            header += f"VELOCITY TIME SERIES IN UNITS OF CM/S\nNPTS= {len(up)}, DT=   .0100 SEC\n"
            path = write(tmp_path / f"RSN1_{event}_OLD{name}.VT2", header, samples.reshape(-1, 5).T)
    sources = find_sources([tmp_path]).sources
    assert len(sources) == 2 and sources[0].rate_hz == 100
    np.testing.assert_allclose(load_recording(sources[0]).samples, SAMPLES, atol=0.01)
    content = path.read_bytes()
    path.write_bytes(content[: content.index(b"-", 2000) + 1])
    with pytest.raises(HvmapError, match="cut short"):
        load_recording(find_sources([tmp_path]).sources[1])


@pytest.mark.parametrize("row", ["12 3x4 56", "3 56", "1.2.3 4 5", "?? 4 5"])
def test_a_damaged_first_row_is_named(tmp_path, row):
    write(tmp_path / "mill.txt", f"# fs = 100\nZ N E\n{row}\n", SAMPLES)
    recording = load_only(tmp_path)
    np.testing.assert_array_equal(recording.samples, SAMPLES)
    assert any(f"mill.txt: line 3, '{row}', is taken for a header" in note for note in recording.notes)


@pytest.mark.parametrize("line", ["# 1 2 3", "2024-01-31 10:00:00", "100", "ch1 ch2 ch3", "Z N E", "-----"])
def test_an_ordinary_last_line_of_a_header_is_not_named(tmp_path, line):
    write(tmp_path / "mill.txt", f"# fs = 100\n{line}\n", SAMPLES)
    assert not any("header" in note for note in load_only(tmp_path).notes)


def test_a_damaged_first_row_of_a_curve_is_named(tmp_path):
    write(tmp_path / "mill.txt", "frequency H/V\n0.01 1.x2\n", [FREQUENCY, RATIO])
    assert "line 2, '0.01 1.x2'" in load_curve(only_source(tmp_path)).notes[0]
