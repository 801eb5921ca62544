import bz2
import io
import tarfile
from pathlib import Path

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import field_files as make
from support.waveforms import START_S, load_only, noise, only_source, stream_of, write_mseed

from hvmap.errors import HvmapError
from hvmap.recordings.discover import find_sources
from hvmap.recordings.files import contents
from hvmap.recordings.formats import mseed
from hvmap.recordings.formats.mseed import MSEED
from hvmap.recordings.load import load_curve
from hvmap.recordings.tracks import ALL_TIME

SAMPLES = noise()


def written(folder, content, name="unnamed"):
    (folder / name).write_bytes(content)
    return folder / name


@pytest.mark.parametrize("kind", make.RECORDINGS)
def test_each_format_is_told_by_content_and_read_exactly(tmp_path, kind):
    recording = load_only(written(tmp_path, make.RECORDINGS[kind](SAMPLES), "misleading.sac"))
    np.testing.assert_array_equal(recording.samples, SAMPLES)
    assert (recording.rate_hz, recording.gaps, recording.samples.dtype) == (100, (), np.float32)
    assert recording.start_s == (0 if kind in ("plain", "timed") else START_S)


@pytest.mark.parametrize("kind", ["cityshark", "minishark", "tromino", "seg2"])
def test_positions_in_headers(tmp_path, kind):
    assert only_source(written(tmp_path, make.RECORDINGS[kind](SAMPLES))).position == (-4.25, 50.5, "header")


@pytest.mark.parametrize("order", "<>")
def test_sac_of_either_byte_order_at_an_odd_rate(tmp_path, order):
    for row, channel in zip(SAMPLES, "ZNE", strict=True):
        written(tmp_path, make.sac(row, channel, 81.92, order, stla=36.45, stlo=-89.628), channel)
    recording = load_only(tmp_path)
    np.testing.assert_array_equal(recording.samples, SAMPLES)
    assert (recording.rate_hz, recording.start_s) == (81.92, START_S)
    assert recording.position[:2] == (-89.628, 36.45)


@pytest.mark.parametrize("kind", ["GCF", "GSE2", "SLIST", "TSPAIR", "SH_ASC", "AH", "Q"])
def test_formats_left_to_obspy(tmp_path, kind):
    stream_of(SAMPLES).write(str(tmp_path / "record"), kind)
    np.testing.assert_allclose(load_only(tmp_path).samples, SAMPLES)


def test_a_pickle_is_never_opened(tmp_path):
    stream_of(SAMPLES).write(str(tmp_path / "record"), "PICKLE")
    assert find_sources([tmp_path]).sources == []


@given(
    st.sampled_from([0.1, 1, 40, 62.5, 81.92, 100, 128, 2000]),
    st.sampled_from(["STEIM1", "STEIM2", "INT32"]),
    st.sampled_from([256, 512, 4096]),
    st.integers(0, 999_999),
    st.integers(1, 2500),
    st.sampled_from([0, 3, 500, 2e6]),
)
def test_any_miniseed_reads_back(tmp_path_factory, rate_hz, encoding, length, microseconds, count, scale):
    samples, start_s = noise(count, count, scale), START_S + microseconds / 1e6
    path = write_mseed(
        tmp_path_factory.mktemp("m") / "x", samples, rate_hz, start_s, encoding=encoding, reclen=length
    )
    recording = load_only(path)
    np.testing.assert_array_equal(recording.samples, samples)
    assert (recording.rate_hz, recording.gaps) == (rate_hz, ())
    assert recording.start_s == pytest.approx(start_s, abs=1e-6)


def test_padded_shuffled_and_mixed_records(tmp_path):
    """As a telemetry archive has them: each packet compressed alone, and not in order."""
    packets = []
    for number, first in enumerate(range(0, 3000, 75)):
        stream = stream_of(SAMPLES[:, first : first + 75], start=START_S + first / 100)
        how = {"reclen": 512 if number < 30 else 256, "encoding": "STEIM1" if number < 20 else "STEIM2"}
        packets += [make.by_obspy(trace, "MSEED", **how) for trace in stream]
    np.random.default_rng(0).shuffle(packets)
    recording = load_only(written(tmp_path, b"".join(packets)))
    np.testing.assert_array_equal(recording.samples, SAMPLES)
    assert recording.gaps == recording.notes == ()


def halves(write_first, write_second):
    later = make.by_obspy(stream_of(SAMPLES[:, 1000:], start=START_S + 10), "MSEED", reclen=512)
    return write_first(SAMPLES[:, :1000]) + write_second(later)


ODD_MINISEED = {
    "noise records": lambda: make.with_noise_records(make.mseed(SAMPLES)),
    "zeros at the end": lambda: make.mseed(SAMPLES) + bytes(3000),
    "steim2 without blockette 1000": lambda: make.without_blockettes(make.mseed(SAMPLES)),
    "noise and no blockette": lambda: make.with_noise_records(make.without_blockettes(make.mseed(SAMPLES))),
    "blockettes in part": lambda: halves(make.mseed, make.without_blockettes),
    "both versions": lambda: halves(make.mseed3, bytes),
}


@pytest.mark.parametrize("kind", ODD_MINISEED)
@pytest.mark.parametrize("chunk_bytes", [4096, 1 << 20])
def test_odd_but_sound_miniseed(tmp_path, monkeypatch, kind, chunk_bytes):
    monkeypatch.setattr(mseed, "CHUNK_BYTES", chunk_bytes)
    recording = load_only(written(tmp_path, ODD_MINISEED[kind]()))
    np.testing.assert_array_equal(recording.samples, SAMPLES)
    assert recording.gaps == recording.notes == ()


def test_a_long_miniseed_3_file_is_sampled_to_its_end(tmp_path):
    samples = noise(300_000, scale=3000)[:1]
    (file,) = contents(written(tmp_path, make.mseed3(samples, station="LONGNAME")))
    (track,) = mseed.probe(file)
    assert (track.stream, track.start_s, track.end_s) == (
        ("XX", "LONGNAME", "", "HHZ"),
        START_S,
        pytest.approx(START_S + 3000, abs=1e-6),
    )


@pytest.mark.filterwarnings("ignore:.*fractional second")
def test_full_seed_from_obspys_examples():

    folder = Path(obspy.__file__).parent / "io/mseed/tests/data"
    names = [
        "fullseed.mseed",
        "gaps.mseed",
        "microsecond_wrap.mseed",
        "bizarre/mseed_no_blkt_1000.mseed",
        "various_noise_records.mseed",
        "timingquality.mseed",
        "SRO_encoding.mseed",
        "GEOSCOPE16_4_encoding.mseed",
    ]
    for path in (folder / name for name in names):
        if not path.exists():
            pytest.skip("ObsPy is installed without its test data")
        (file,) = contents(path)
        segments = MSEED.read(file, {track.stream for track in MSEED.scan(file)}, ALL_TIME).segments
        for trace, segment in zip(
            obspy.read(path).sort(), sorted(segments, key=lambda s: s[:3]), strict=True
        ):
            np.testing.assert_array_equal(segment.samples, trace.data)
            assert segment.start_s == pytest.approx(trace.stats.starttime.timestamp, abs=1e-6)


def test_saf_variants(tmp_path):
    content = make.saf(
        SAMPLES[[1, 2, 0]] / 8,
        "   50.000 ",
        "NS EW UD",
        "STA_COORD_TYPE = 1\nSTA_X = 4.5\nSTA_Y = 50\n",
        "%12.3f",
    )
    recording = load_only(written(tmp_path, content))
    np.testing.assert_array_equal(recording.samples, SAMPLES / 8)
    assert (recording.rate_hz, recording.position[:2]) == (50, (4.5, 50))


def test_saf_turned_from_north(tmp_path):
    recording = load_only(written(tmp_path, make.saf(SAMPLES, extra="NORTH_ROT = 90\n")))
    np.testing.assert_allclose(recording.samples, [SAMPLES[0], -SAMPLES[2], SAMPLES[1]], atol=1e-3)


def test_seg2_components_are_brought_to_one_scale(tmp_path):
    recording = load_only(written(tmp_path, make.seg2(SAMPLES, (1, 2, 4))))
    np.testing.assert_array_equal(recording.samples, SAMPLES * [[1], [2], [4]])


@pytest.mark.parametrize(
    "header",
    [
        "fs=200\nN E Z\n",
        "# dt = 0.005\n# north east vertical\n",
        "Recorded at 200 Hz\nNS(counts) EW(counts) UD(counts)\n",
    ],
)
def test_plain_text_with_rate_and_names_in_its_header(tmp_path, header):
    recording = load_only(written(tmp_path, make.plain(SAMPLES[[1, 2, 0]], header)))
    np.testing.assert_array_equal(recording.samples, SAMPLES)
    assert (recording.rate_hz, recording.notes) == (200, ())


def test_bare_columns_need_a_rate_and_say_what_is_assumed(tmp_path):
    path = written(tmp_path, make.plain(SAMPLES, ""), "site.txt")
    with pytest.raises(HvmapError, match=r"site\.txt.*states no sampling rate"):
        load_only(path)
    recording = load_only(path, rate_hz=250)
    np.testing.assert_array_equal(recording.samples, SAMPLES)
    assert (recording.rate_hz, recording.oriented) == (250, False)
    assert load_only(path, rate_hz=250, channels="312").oriented
    assert "taken as vertical, north, east" in recording.notes[0]
    np.testing.assert_array_equal(load_only(path, rate_hz=250, channels="312").samples, SAMPLES[[2, 0, 1]])


def test_decimal_commas_and_utf_16(tmp_path):
    text = "rate: 81,92\r\nZ;N;E\r\n" + make.rows(SAMPLES / 4, ";", "%.2f", "\r\n").replace(".", ",")
    recording = load_only(written(tmp_path, text.encode("utf-16")))
    np.testing.assert_array_equal(recording.samples, SAMPLES / 4)
    assert recording.rate_hz == 81.92


def test_a_jump_in_the_time_column_is_a_gap(tmp_path):
    lines = make.timed(SAMPLES).splitlines(keepends=True)
    assert load_only(written(tmp_path, b"".join(lines[:1001] + lines[1201:]))).gaps == ((1000, 1200),)


def test_archives_of_several_stations(tmp_path):
    members = {
        f"survey/{name}.saf": make.saf(SAMPLES).replace(b"= STA", f"= {name}".encode()) for name in "AB"
    }
    written(
        tmp_path, make.zipped(**members, **{"survey/notes.txt": b"windy", "__MACOSX/._A": b""}), "one.zip"
    )
    with tarfile.open(tmp_path / "two.tar.gz", "w:gz") as archive:
        entry = tarfile.TarInfo("./STA.mseed.bz2")
        entry.size = len(content := bz2.compress(make.mseed(SAMPLES)))
        archive.addfile(entry, io.BytesIO(content))
    found = find_sources([tmp_path])
    assert [source.name for source in found.sources] == ["A", "B", "STA"]
    assert [name for name, _ in found.passed_over] == [f"{tmp_path / 'one.zip'}/survey/notes.txt"]
    np.testing.assert_array_equal(load_only(tmp_path / "two.tar.gz").samples, SAMPLES)


@pytest.mark.parametrize("program", make.CURVES)
def test_finished_curves(tmp_path, program):
    curve = load_curve(only_source(written(tmp_path, make.CURVES[program]())))
    assert (curve.program, curve.ratio) == (program, "amplitude")
    np.testing.assert_allclose([curve.frequency_hz, curve.mean], [make.FREQUENCY, make.RATIO], rtol=1e-5)
    np.testing.assert_allclose(curve.ln_std, make.LN_STD, rtol=1e-4)
    assert curve.window_count == {"hvsrpy 2": 2, "Grilla": None}.get(program, 30)
    if program == "hvsrpy 2":
        np.testing.assert_allclose(curve.windows, [make.RATIO * 1.1, make.RATIO / 1.1])
    elif program != "Grilla":
        assert (curve.stated_f0_hz, curve.stated_f0_std_hz) == pytest.approx((2, 0.1))


def test_a_curve_of_power_ratios(tmp_path):
    assert load_curve(only_source(written(tmp_path, make.geopsy_curve("power ratio")))).ratio == "power"


def test_gcf_with_a_short_stream_id_is_one_station_and_a_bad_block_is_a_gap(tmp_path):
    samples = np.random.default_rng(0).integers(-30_000, 30_000, (3, 6000), dtype=np.int32)
    for letter, row in zip("ZNE", samples, strict=True):
        trace = obspy.Trace(row, {"sampling_rate": 100, "starttime": obspy.UTCDateTime(2024, 5, 1)})
        trace.write(str(tmp_path / f"{letter}.gcf"), "GCF", stream_id=f"00B0{letter}2", system_id="SYN")
    np.testing.assert_array_equal(load_only(tmp_path).samples, samples)
    content = bytearray((tmp_path / "Z.gcf").read_bytes())
    content[2 * 1024 + 101] ^= 1
    (tmp_path / "Z.gcf").write_bytes(content)
    record = load_only(tmp_path)
    assert (record.station, len(record.gaps)) == ("B0", 1) and "damaged blocks" in record.notes[0]
