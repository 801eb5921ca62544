"""Headers are recognised by their words and units, in eight languages."""

import re
import shlex

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.tables import read, read_text

from hvmap.errors import HvmapError
from hvmap.survey.parsing.headers import parse_header
from hvmap.survey.spellings import read_header

PLAIN = {
    "lon": "Longtitude|Longitute (°)|LONGITUD_WGS84|Bujur Timur|Longitude geográfica"
    "|Geogr. Länge|Boylam (derece)"
    "|Long (X)|GPS_lon|Koordinat Bujur",
    "lat": "Lattitude|Latitute|Lintang Selatan|Latitudine Nord|Geographische Breite|lat_deg|Latitud (Y)",
    "x": "X_UTM|UTM Este|Coordenada Leste (m)|Koordinat X|UTM E (m)|Est (m)|Doğu|Sağa değer|Ostwert",
    "y": "Y_UTM|UTM Norte|Coordinata Nord (m)|Koordinat Y|UTM N (m)|Kuzey|Yukarı değer",
    "f0": "f_hvsr|fHV|f0HV|F_dom|fdom|f peak (Hz)|Peak (Hz)|H/V peak [Hz]|Peak Frequency(f0)|Frequncy (Hz)|ƒ0"
    "|Frekuensi Dominan (Hz)|Frekuensi Natural f0|Frecuencia fundamental del suelo|Frequenza di risonanza"
    "|Fréquence de résonance (Hz)|Frequência natural|Hakim Frekans|Zemin hakim frekansı|Resonanzfrequenz"
    "|Eigenfrequenz [Hz]|Grundfrequenz|Frec. dom.|mHVSR f_0|f0 medio|freq_picco|FREKUENSI_",
    "period": "Tsite|Tdom|T0 (s)|T_0 site|T_hvsr|Ts (s)|Tg (detik)|To (seg)"
    "|Periodo dominante (s)|Período natural"
    "|Periode Dominan (detik)|Période propre du sol|Periodo di risonanza|Zemin Hakim Titreşim Periyodu (sn)"
    "|Eigenperiode|Predominant period T0|T peak",
    "a0": "A_hvsr|Amplifikasi|Faktor Amplifikasi (A0)|H/V Amplitude|Amax|A(f0)|Peak H/V|H/V ratio|Genlik"
    "|Amplitud H/V|Ampiezza del picco|Zemin büyütmesi|Amplificação|Amplifikas|H/V max|Amplitude at f0",
    "f1": "Second frequency (Hz)|f_1|Frecuencia secundaria|2nd peak (Hz)",
    "thickness": "Ketebalan Sedimen (m)|Espesor de sedimentos|Spessore della copertura|Sedimentmächtigkeit"
    "|Épaisseur des sédiments (m)|Profundidad al basamento|Profondità del substrato|Anakaya derinliği"
    "|Kedalaman batuan dasar|Sediman kalınlığı|H sedimen (m)|Thikness|Depth to bedrock H (m)",
    "f0_std": "f0 std dev|Desviación estándar f0|sigma_ln_f0|Fehler Frequenz",
    "period_std": "sigmaln_T|T0 error (s)",
    "vs30": "Vs30_median|Vs 30 (m/s)|V_s30",
    "station": "Nama Titik|Código de estación|Nome stazione|İstasyon Adı|Messpunkt|Nokta No|Titik Pengukuran",
    "note": "Keterangan|Observações|Açıklama",
}
NOTHING = (
    "Altitude|Altitud (m)|Magnitude|Attitude|Height|Length|Time (s)|Duration (s)"
    "|Window length (s)|Temp|Tmax|Total"
    "|Sampling frequency (Hz)|fs|Frecuencia de muestreo|f0 min|fmax|f1/f0|Return period"
    "|Building period (s)|Kg|Area"
    "|Q_T|Q_Vs30|Z1.0_median|Water depth|Kedalaman air|Klasifikasi frekuensi|Date|Type"
    "|Vs (m/s)|HVSR@f1|Azimuth"
    "|Top|Trend|Format|File|Holder|Along|Latency|Platform|Year|Facies|Tipo de suelo|Jenis tanah"
)


@pytest.mark.parametrize("role", PLAIN)
def test_plain_headers(role):
    found = {header: read_header(parse_header(header)) for header in PLAIN[role].split("|")}
    assert {header: one for header, one in found.items() if one != (role, True)} == {}


def test_headers_of_other_things():
    found = {header: read_header(parse_header(header)) for header in NOTHING.split("|")}
    assert {header: one for header, one in found.items() if one} == {}


@settings(max_examples=40, derandomize=True)
@given(st.sampled_from(["longitude", "frequency", "thickness", "frekuensi", "amplitude"]), st.data())
def test_a_letter_too_many_or_too_few(word, data):
    place = data.draw(st.integers(1, len(word) - 1))
    typed = word[:place] + data.draw(st.sampled_from(["", word[place] * 2])) + word[place + 1 :]
    assert read_header(parse_header(typed)) == read_header(parse_header(word))


def test_an_indonesian_table(tmp_path):
    text = "Data sintetis;;\n\nNo;Nama Titik;Bujur Timur;Lintang Selatan;Frekuensi Dominan (Hz);A;Kg\n"
    frame, warnings = read_text(
        tmp_path, text + "1;TA1;110,35;7,801;1,250;4,5;16,2\n2;TA2;110°21' BT;7,9;2;3;4,5\n"
    )
    assert frame.loc[0, ["station", "lon", "lat", "f0_hz", "a0"]].tolist() == [
        "TA1",
        110.35,
        -7.801,
        1.25,
        4.5,
    ]
    assert (frame["lon"][1], frame["user:A"][0], warnings) == (110.35, "4,5", [])
    assert frame.attrs["columns_read"] == [
        "peaks.csv: station = 'Nama Titik', lon = 'Bujur Timur', lat = 'Lintang Selatan', "
        "f0 = 'Frekuensi Dominan (Hz)', a0 = 'A'"
    ]


def test_the_account_tells_of_swaps_periods_and_units(tmp_path):
    frame, _ = read_text(tmp_path, "Lat,Lon,Tdom,UST (ft)\n-89.8,35.1,4,100\n")
    assert frame.attrs["columns_read"] == [
        "peaks.csv: lon = 'Lat', lat = 'Lon', period = 'Tdom' (f0 is its inverse), "
        "thickness = 'UST (ft)' (converted from ft)"
    ]


@pytest.mark.parametrize(("header", "columns"), [("T", {}), ("f0 (s)", {}), ("pick (s)", {"f0": "pick"})])
def test_a_period_in_doubt_is_asked_about(tmp_path, header, columns):
    with pytest.raises(HvmapError) as error:
        read_text(tmp_path, f"lon,lat,{header}\n4,50,0.5\n", columns=columns)
    assert f"period={header}" in shlex.split(re.search(r"--column period=[^.]*", str(error.value))[0])
    assert (
        read_text(tmp_path, f"lon,lat,{header}\n4,50,0.5\n", columns={"period": header})[0]["f0_hz"][0] == 2
    )


def test_a_bare_symbol_is_a_period_only_where_a_peak_is_needed(tmp_path):
    frame, (warning,) = read_text(tmp_path, "lon,lat,Ts\n4,50,0.5\n")
    assert (frame["f0_hz"][0], "--column period=Ts" in warning) == (2, True)
    assert read_text(tmp_path, "lon,lat,From,To\n4,50,9,10\n", require=("position",))[1] == []


def test_a_temperature_is_no_period(tmp_path):
    with pytest.raises(HvmapError, match="no column for f0"):
        read_text(tmp_path, "lon,lat,T_mean\n4,50,18\n4,51,21\n")


@pytest.mark.parametrize(
    ("headers", "cells"), [("T0", "0.5 ± 0.05"), ("T0,std", "0.5,0.05"), ("T0,sigmaln_T", "0.5,0.1")]
)
def test_the_error_of_a_period(tmp_path, headers, cells):
    frame, _ = read_text(tmp_path, f"lon,lat,{headers}\n4,50,{cells}\n")
    assert frame["f0_std_hz"][0] == pytest.approx(0.2)


def test_canterbury(reference):
    frame, (warning,) = read(reference / "tables" / "canterbury_sites.csv")
    assert "'T_median' was taken for period" in warning
    first = frame.loc[0, ["f0_hz", "f0_std_hz", "vs30_m_s"]].tolist()
    np.testing.assert_allclose(first, [1 / 5.2, 0.2 / 5.2, 213])
    assert frame["thickness_m"].isna().all()


def test_california(reference):
    frame, _ = read(reference / "tables" / "california_hvsr.xlsx")
    assert (frame["f1_hz"].count(), frame["f0_hz"].count(), frame["a0"].count()) == (52, 613 - 66, 613 - 66)
    assert frame["no_peak"].sum() == 36
