import numpy as np
import pytest
from support import field_files as make
from support.waveforms import START_S, load_only, noise, only_source, write_mseed

from hvmap.errors import HvmapError
from hvmap.recordings.discover import find_sources
from hvmap.recordings.load import load_recording
from hvmap.runtime.workers import Workers
from hvmap.survey.stations import read_stations

SAMPLES = noise(6000)
HOUR_S = 3600


def record(path, start_s=0, code="XX.STA.", samples=SAMPLES, **how):
    """Ten minutes at 10 Hz."""
    return write_mseed(path, samples, 10, START_S + start_s, code, **how)


def found_with(folder, text):
    (folder / "table.csv").write_text(text)
    return find_sources(
        [folder], read_stations(folder / "table.csv", require=()), skip=[folder / "table.csv"]
    )


def files_by_name(found):
    return {source.name: [file.name for file in source.files] for source in found.sources}


def test_consecutive_files_of_single_components(tmp_path):
    for first in range(0, 6000, 1500):
        for row, channel in zip(SAMPLES, ("EHZ", "EH1", "EH2"), strict=True):
            part = [row[first : first + 1500]]
            record(tmp_path / channel / f"{first}", first / 10, samples=part, channels=[channel])
    recording = load_only(tmp_path)
    np.testing.assert_array_equal(recording.samples, SAMPLES)
    assert (recording.station, recording.gaps, recording.oriented) == ("STA", (), False)


def test_a_lost_or_unreadable_file_of_a_series_is_a_gap(tmp_path):
    for number in (0, 1, 3, 4, 5):
        record(tmp_path / f"{number}.mseed", 600 * number)
    source = only_source(tmp_path)
    (tmp_path / "4.mseed").unlink()
    recording = load_recording(source)
    assert recording.gaps == ((12_000, 18_000), (24_000, 30_000))
    assert "4.mseed: No such file" in recording.notes[0]


def test_one_instrument_moved_between_sites(tmp_path):
    record(tmp_path / "mill.mseed")
    record(tmp_path / "church.mseed", 900)
    found = find_sources([tmp_path])
    assert files_by_name(found) == {"church": ["church.mseed"], "mill": ["mill.mseed"]}
    assert "taken as different sites" in found.notes[0]


def test_moves_within_one_file(tmp_path):
    parts = [
        record(tmp_path / "day", hour * HOUR_S, samples=noise(6000, hour)).read_bytes() for hour in (0, 2)
    ]
    (tmp_path / "day").write_bytes(b"".join(parts))
    first, second = find_sources([tmp_path]).sources
    assert (first.name, second.name) == ("STA_20240101T0000", "STA_20240101T0200")
    np.testing.assert_array_equal(load_recording(second).samples, noise(6000, 2))


@pytest.mark.parametrize("pattern", ["{site}_{channel}.sac", "{site}/{channel}.sac", "{channel}/{site}.sac"])
@pytest.mark.parametrize("code", ["XX.STA.", ".."])
def test_sites_with_one_code_and_one_clock_do_not_trade_components(tmp_path, pattern, code):
    for seed, site in enumerate(["P1", "P10", "P2"]):
        for row, channel in zip(noise(500, seed), "ZNE", strict=True):
            path = tmp_path / pattern.format(site=site, channel=channel)
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(make.sac(row, channel, code=code))
    sources = find_sources([tmp_path]).sources
    assert sorted(source.name for source in sources) == ["P1", "P10", "P2"]
    for source in sources:
        seed = ["P1", "P10", "P2"].index(source.name)
        np.testing.assert_array_equal(load_recording(source).samples, noise(500, seed))


def test_components_told_by_file_names_alone(tmp_path):
    for row, word in zip(SAMPLES, ("UD", "ns", "EW"), strict=True):
        (tmp_path / f"hill.{word}.sac").write_bytes(make.sac(row, "", code=".."))
    recording = load_only(tmp_path)
    np.testing.assert_array_equal(recording.samples, SAMPLES)
    assert recording.station == "hill"


@pytest.mark.parametrize(
    "channels",
    ["?HZ ?HN ?HE", "Z Y X", "V NS EW", "DPZ DP1 DP2", "EHZ HHN HHE", "HHZ HH2 HH3", "hhz hhn hhe"],
)
def test_odd_channel_names(tmp_path, channels):
    path = record(tmp_path / "x", samples=SAMPLES[::-1], channels=channels.split()[::-1])
    np.testing.assert_array_equal(load_only(path).samples, SAMPLES)


def test_numbered_channels_are_not_guessed(tmp_path):
    path = record(tmp_path / "x", channels=("HH3", "HH1", "HH2"))
    with pytest.raises(HvmapError, match="do not tell the vertical"):
        load_only(path)
    np.testing.assert_array_equal(load_only(path, channels=("HH3", "HH1", "HH2")).samples, SAMPLES)


def test_the_seismometer_is_preferred(tmp_path):
    record(tmp_path / "strong", samples=SAMPLES * 2, channels=("HNZ", "HNN", "HNE"))
    record(tmp_path / "weak")
    found = find_sources([tmp_path])
    assert files_by_name(found) == {"STA": ["weak"]}
    assert found.passed_over == [(str(tmp_path / "strong"), "other channels of its station are used")]


def test_failures_name_their_true_cause_and_spare_the_rest(tmp_path):
    record(tmp_path / "good.mseed", code="XX.GOOD.")
    record(tmp_path / "flat.mseed", code="XX.FLAT.", samples=SAMPLES[1:], channels=("HHN", "HHE"))
    for row, channel, rate_hz in zip(SAMPLES, "ZNE", (50, 100, 100), strict=True):
        (tmp_path / f"cut.{channel}.sac").write_bytes(
            make.sac(row, channel, code="XX.CUT.")[: 50 * rate_hz**2 // 10 - 9]
        )
        (tmp_path / f"rate.{channel}.sac").write_bytes(make.sac(row, channel, rate_hz, code="XX.RATE."))
    (tmp_path / "empty.mseed").touch()
    problems = {source.name: source.problem for source in find_sources([tmp_path]).sources}
    assert problems.pop("GOOD") == ""
    causes = {
        "FLAT": "vertical is missing",
        "CUT": "cut.Z.sac (SAC): it is cut short",
        "RATE": "sampling rate",
        "empty": "empty",
    }
    assert problems.keys() == causes.keys()
    assert all(cause in problems[name] for name, cause in causes.items())


def test_strays_are_listed(tmp_path):
    record(tmp_path / "a.mseed")
    grid = make.rows([np.arange(500) * 10, np.arange(500) * 0, noise(500)[0]])
    strays = {
        "notes.txt": b"windy",
        "photo.jpg": b"\xff\xd8\xff\0" * 99,
        "._a.mseed": b"\0\5",
        "grid.xyz": grid.encode(),
    }
    strays |= {
        "book.xlsx": make.zipped(a=b"<a/>", b=b"<b/>"),
        "noise.bin": np.random.default_rng(0).bytes(50_000),
    }
    strays |= {"points.csv": ("lon,lat,z\n" + make.rows(noise(500), ",")).encode(), "zeros": bytes(9000)}
    for name, content in strays.items():
        (tmp_path / name).write_bytes(content)
    (tmp_path / "loop").symlink_to(tmp_path)
    found = find_sources([tmp_path, tmp_path / "*.mseed"])
    assert files_by_name(found) == {"STA": ["a.mseed"]}
    assert [name for name, _ in found.passed_over] == sorted(str(tmp_path / name) for name in strays)
    with pytest.raises(HvmapError, match="no such file"):
        find_sources([tmp_path / "*.sac"])


def test_headers_read_in_workers_give_the_same_stations(tmp_path):
    content = make.mseed(noise(100))
    for number in range(60):
        (tmp_path / f"site{number}.mseed").write_bytes(content)
    alone, shared = (find_sources([tmp_path], mapper=Workers(jobs).map) for jobs in (1, 2))
    assert list(files_by_name(shared).items()) == list(files_by_name(alone).items())
    assert len(shared.sources) == 60


def test_the_file_column(tmp_path):
    for number, name in enumerate(
        ["a.mseed", "b.mseed", "day2/a.mseed", "c/1", "d_1.ms", "d_2.ms", "e.mseed"]
    ):
        record(tmp_path / name, 600 * number)
    cells = ["a.mseed", "B", r"day2\a.mseed", "c/", "d_*.ms", r"C:\field\e.mseed", "lost.mseed"]
    found = found_with(
        tmp_path, "station,lon,lat,file\n" + "".join(f"S{n},4.{n}1,50.1,{c}\n" for n, c in enumerate(cells))
    )
    assert list(files_by_name(found).values()) == [
        ["a.mseed"],
        ["b.mseed"],
        ["a.mseed"],
        ["1"],
        ["d_1.ms", "d_2.ms"],
        ["e.mseed"],
    ]
    assert found.sources[2].files[0].parent.name == "day2"
    assert (found.sources[2].position, found.unmatched_rows) == ((4.21, 50.1, "table"), [6])


def test_the_file_column_joins_what_codes_and_breaks_would_part(tmp_path):
    record(tmp_path / "before")
    record(tmp_path / "after", HOUR_S, code="XX.SPARE.")
    found = found_with(tmp_path, "station,lon,lat,file\nMill,4.1,50.1,before; after\n")
    assert files_by_name(found) == {"Mill": ["after", "before"]}
    assert load_recording(found.sources[0]).gaps == ((6000, 36_000),)


def test_rows_without_names_stay_apart(tmp_path):
    record(tmp_path / "a.mseed")
    record(tmp_path / "b.mseed", 600)
    assert len(found_with(tmp_path, "file,thickness\na.mseed,10\nb.mseed,20\n").sources) == 2


def test_rows_by_code_file_name_folder_and_number(tmp_path):
    record(tmp_path / "x.mseed", code="NM.PENM.00")
    for number, name in enumerate(
        ["2024_S1_noise.mseed", "S10.mseed", "Old Mill/x", "site7.mseed", "well8.mseed"]
    ):
        record(tmp_path / name, HOUR_S * number, code="XX.S1.")
    names = ["nm.penm", "S1", "S10", "old-mill", "Site_007", "BH8"]
    found = found_with(
        tmp_path, "station,lon,lat\n" + "".join(f"{name},4.{n}1,50.1\n" for n, name in enumerate(names))
    )
    assert [(source.row, source.files[0].name) for source in found.sources] == [
        *enumerate(["x.mseed", "2024_S1_noise.mseed", "S10.mseed", "x", "site7.mseed"]),
        (None, "well8.mseed"),
    ]
    assert "site7.mseed is Site_007" in found.notes[0]


def test_rows_by_local_time(tmp_path):
    record(tmp_path / "first")
    record(tmp_path / "second", HOUR_S)
    rows = "B,4.2,50.1,31/12/2023,19:01,19:10,America/Chicago\n"
    rows += "A,4.1,50.1,31/12/2023,18:00,18:09,America/Chicago\n"
    found = found_with(tmp_path, "station,lon,lat,date,start,end,timezone\n" + rows)
    assert files_by_name(found) == {"A": ["first"], "B": ["second"]}


def test_times_cut_a_record_that_ran_on_between_sites(tmp_path):
    record(tmp_path / "all")
    rows = "A,4.1,50.1,2024-01-01T00:00,2024-01-01T00:04\nB,4.2,50.1,2024-01-01T00:06,2024-01-01T00:10\n"
    first, second = found_with(tmp_path, "station,lon,lat,start,end\n" + rows).sources
    np.testing.assert_array_equal(load_recording(first).samples, SAMPLES[:, :2400])
    np.testing.assert_array_equal(load_recording(second).samples, SAMPLES[:, 3600:])


def test_a_doubtful_match_is_refused(tmp_path):
    record(tmp_path / "x")
    found = found_with(tmp_path, "station,lon,lat\nSTA,4.1,50.1\nSTA,4.2,50.1\n")
    assert found.sources[0].position is None
    assert "fits several rows" in found.notes[0]


def test_curves_find_their_rows_and_continuous_passes_them_over(tmp_path):
    (tmp_path / "K7.hv").write_bytes(make.geopsy_curve())
    assert found_with(tmp_path, "station,lon,lat\nK7,4.1,50.1\n").sources[0].position[:2] == (4.1, 50.1)
    record(tmp_path / "a")
    record(tmp_path / "b", 48 * HOUR_S)
    source = only_source(tmp_path, continuous=True)
    assert source.spans() == [(START_S, START_S + 600), (START_S + 48 * HOUR_S, START_S + 48 * HOUR_S + 600)]
