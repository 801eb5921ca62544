import numpy as np
import obspy
import pytest
from support.waveforms import load_only

from hvmap.recordings.discover import find_sources
from hvmap.recordings.load import load_curve, load_recording
from hvmap.survey.stations import read_stations


@pytest.mark.parametrize(
    ("folder", "rate_hz", "count", "files"),
    [
        ("gcf", 1, 21_600, 1),
        ("mseed_individual", 100, 180_001, 3),
        ("sac_big_endian", 100, 180_001, 3),
        ("sac_coordinates", 100, 560_001, 3),
        ("saf", 50, 45_000, 1),
        ("seg2", 2000, 480_000, 4),
        ("tromino", 512, 675_840, 1),
        ("unequal_starts", 200, 778_012, 3),
        ("cityshark", 100, 120_000, 1),
    ],
)
def test_each_folder_of_formats_is_one_station(reference, folder, rate_hz, count, files):
    (source,) = (s for s in find_sources([reference / "formats" / folder]).sources if not s.is_curve)
    recording = load_recording(source)
    assert (recording.rate_hz, recording.samples.shape, len(source.files)) == (rate_hz, (3, count), files)
    assert recording.gaps == recording.notes == ()


def test_one_record_in_three_forms(reference):
    whole = load_only(reference / "geopsy" / "UT.STN11.A2_C50.miniseed").samples
    for folder in ("mseed_individual", "sac_big_endian"):
        np.testing.assert_array_equal(load_only(reference / "formats" / folder).samples, whole)


def test_gapped_records_equal_obspys(reference):
    sources = find_sources([reference / "gaps", reference / "chicago_survey"]).sources
    assert len(sources) == 11
    for source in sources:
        recording, stream = load_recording(source), obspy.read(source.files[0]).merge()
        assert sum(stop - first for first, stop in recording.stretches()) > 0.95 * recording.samples.shape[1]
        for row, component in zip(recording.samples, "ZNE", strict=True):
            (trace,) = (trace for trace in stream if trace.stats.channel[-1] == component)
            skip = round((recording.start_s - trace.stats.starttime.timestamp) * recording.rate_hz)
            for first, stop in recording.stretches():
                np.testing.assert_array_equal(
                    row[first:stop], np.float32(trace.data[skip + first : skip + stop])
                )


def test_chicago_files_find_their_rows(reference):
    folder = reference / "chicago_survey"
    found = find_sources([folder], read_stations(folder / "Batch_SampleData.csv", require=()))
    assert [source.row + 1 for source in found.sources] == [3, 5, 6, 7, 8, 9, 11, 14]
    assert all(source.files[0].stem.endswith(f"{source.row + 1:02}") for source in found.sources)


def test_pole_zero_files_give_the_stated_sensitivity(reference):
    source = next(s for s in find_sources([reference / "new_madrid"]).sources if s.name == "PENM")
    assert source.position[:2] == (-89.628, 36.45)
    assert abs(load_recording(source).responses[0](np.array([1.0]))[0]) == pytest.approx(4.804e8, rel=0.01)


def test_every_curve(reference):
    curves = {source.name: load_curve(source) for source in find_sources([reference / "curves"]).sources}
    peaks = {name: (round(c.frequency_hz[c.mean.argmax()], 3), len(c.mean)) for name, c in curves.items()}
    assert peaks == {
        "3636_new": (7.599, 1024),
        "example_output_hvsrpy": (0.765, 128),
        "example_output_hvsrpy_az": (0.765, 128),
        "hvsrpy210_traditional": (0.712, 128),
        "sito_06": (0.412, 4089),
    }
