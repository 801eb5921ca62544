"""Each front end words the settings that a message names, and leaves the user's own text alone."""

import logging
import pickle

import pytest
from support.basins import Basin, write_table

import hvmap
from hvmap.errors import HvmapError
from hvmap.messages import Message, as_keyword, column, option
from hvmap.publish.report.wording import for_client


@pytest.mark.parametrize(
    ("marked", "flag", "keyword"),
    [
        (option("stations_crs"), "--stations-crs", "stations_crs="),
        (option("law", "power"), "--law power", "law='power'"),
        (option("kg", True), "--kg", "kg=True"),
        (option("fit_range", 100.0, 1e3), "--fit-range 100 1000", "fit_range=(100, 1000)"),
        (column("f0", "--law (Hz) é"), '--column f0="--law (Hz) é"', "columns={'f0': '--law (Hz) é'}"),
    ],
)
def test_a_setting_is_a_flag_or_a_keyword(marked, flag, keyword):
    # As it comes back from a worker.
    error = pickle.loads(pickle.dumps(HvmapError(f"--out.csv: try {marked}.")))
    assert str(error) == f"--out.csv: try {flag}."
    assert Message.of(error.marked).worded(as_keyword) == f"--out.csv: try {keyword}."


def test_a_client_gets_the_fact_and_not_the_remedy():
    warning = Message.of(f"V1 has no peak. {option('no_peak_is_rock', True)} maps it. See --law.csv.")
    assert for_client(warning) == "V1 has no peak. See --law.csv."
    assert for_client(f"they do not fill {option('fit_range')}.") == "they do not fill “fit range”."


def test_a_file_with_the_name_of_a_flag_keeps_it(hvmap_cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_table(tmp_path / "--law.csv", Basin().table(12).rename(columns={"f0_hz": "<xyz>"}))
    printed = hvmap_cli("build", "--stations=--law.csv", "--out", "out").err
    assert "--law.csv has no" in printed and "--column f0=HEADER" in printed
    for call in (hvmap.fit, lambda path: hvmap.build(hvmap.BuildSettings(stations=path), out="out")):
        with pytest.raises(HvmapError, match=r"^--law\.csv has no.*<xyz>.*columns=\{'f0': 'HEADER'\}"):
            call("--law.csv")


def test_a_warning_is_worded_for_each_reader(tmp_path, caplog):
    with caplog.at_level(logging.WARNING, "hvmap"):
        model = hvmap.fit(Basin().table(12), bedrock_is="granite", resolution=500, outputs=["report"])
    assert "bedrock_is= has no effect" in caplog.text and "bedrock_is= has no effect" in model.warnings[0]
    summary = model.save(tmp_path, jobs=1)
    assert "--bedrock-is has no effect" in summary["warnings"][0]
    assert summary["settings"]["stations"] == ["<stations>"]
    assert "“bedrock is” has no effect" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert not [path for path in tmp_path.glob("*.*") if "\ufdd0".encode() in path.read_bytes()]


def test_settings_made_in_python_name_keywords():
    with pytest.raises(HvmapError, match="bedrock_elevation= needs dem="):
        hvmap.BuildSettings(bedrock_elevation="rock.tif")
