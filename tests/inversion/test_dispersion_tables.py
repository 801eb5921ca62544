import io
import tarfile

import numpy as np
import pandas as pd
import pytest

from hvmap.errors import HvmapError, collect_warnings
from hvmap.survey.dispersion import read_dispersion


def read(tmp_path, text):
    (tmp_path / "curve.txt").write_text(text)
    return read_dispersion(tmp_path / "curve.txt")


@pytest.mark.parametrize(
    "text",
    [
        "frequency_hz,velocity_m_s,velocity_std_m_s,wavelength_m\n2,400,20,200\n5,250,12.5,50\n",
        "Period (s);Phase velocity (km/s);std\n0,5;0,4;0,02\n0,2;0,25;0,0125\n",
        "freq\tVr\terror (%)\n2\t400\t5\n5\t250\t5\n",
        "2.0 400.0 20.0\n5.0 250.0 12.5\n",
        "2,0.0025,1.05127\n5,0.004,1.05127\n",
        "# synthetic\n2.0 0.0025 0.000125\n5.0 0.004 0.0002\n",
        "# Rayleigh\n#\n2 400 20\n5 250 12.5\n#\n",
        "```\n2 400 20\n5 250 12.5\n```\n",
        "mode,f,c,sigma\n0,2,400,20\n0,5,250,12.5\n1,5,500,25\n0,9,,\n",
        "Frequency,Slowness (s/km),Standard deviation\n2,2.5,0.125\n5,4,0.2\n",
        "frequency slowness std\n2 2.5 0.125\n5 4 0.2\n",
        "2 400 20\n5 250 12.5\n9 0 0\n0 0 0\n",
        "2 0.0025 1.05127\n5 0.004 1.05127\n9 0 0\n",
        "#swprepost v2.0.0,,\n#1 potential descriptions:,,\n#rayleigh 0,,\n"
        "#Frequency (Hz),Velocity (m/s),Velocity Standard Deviation (m/s)\n2,400,20\n5,250,12.5\n",
        "# 1 Love dispersion mode(s)\n# Mode 0\n2 0.003 1.05\n# 2 Rayleigh dispersion mode(s)\n"
        "# CPU Time = 1 ms\n# Mode 0\n2 0.0025 1.05127\n5 0.004 1.05127\n# Mode 1\n5 0.002 1.05\n",
        "wave type,mode number,f,c,sd\nLove,0,2,300,9\nRayleigh,0,2,400,20\nR,0,5,250,12.5\nR,1,5,500,9\n",
        "mode,f,c,sd\nL0,2,300,9\nR0,2,400,20\nfundamental,5,250,12.5\n1st higher,5,500,9\n",
        "wave,mode,f,c,sd\nL,fundamental,2,300,9\nR,fundamental,2,400,20\nR,fundamental,5,250,12.5\n",
        "# Geophysics Group\n2 400 20\n5 250 12.5\n# Mode 1\n# Rayleigh, picked by eye\n5 500 9\n",
        "mode,f,c,sd\n1,2,400,20\n1,5,250,12.5\n2,5,500,9\n",
    ],
)
def test_one_curve_in_many_layouts(tmp_path, text):
    (curve,) = read(tmp_path, text)
    found = np.array([curve.frequency_hz, curve.velocity_m_s, curve.std_m_s])
    assert found == pytest.approx(np.array([[2, 5], [400, 250], [20, 12.5]]), rel=1e-3)


def test_a_table_may_hold_several_places(tmp_path):
    curves = read(tmp_path, "station,lon,lat,f,v\nA,7,47,2,400\nB,,,2,300\nA,7,47,5,250\n")
    found = [(one.station, one.position, one.velocity_m_s.tolist()) for one in curves]
    assert found == [("A", (7, 47), [400, 250]), ("B", None, [300])]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("frequency_hz,velocity_m_s,velocity_std_m_s\n", "has no rows"),
        ("f,velocity\n2,400\n5,0.25\n", "row 3: the velocity is 0.25 m/s"),
        ("f,velocity\n0,400\n5,250\n", "row 2: the frequency is 0 Hz"),
        ("f,velocity,std\n2,400,-1\n", "row 2: the error is"),
        ("f,velocity,mode\n2,400,2\n", "fundamental mode"),
        ("f,velocity,mode\n2,400,1\n", r"only Rayleigh mode 1 \(1 row\)"),
        ("f,velocity,mode\n2,400,0\n3,300,\n", "row 3: '' is no mode"),
        ("f,velocity,wave\n2,400,Love\n", "only Love mode 0"),
        ("#love 0,\n#Frequency (Hz),Velocity (m/s)\n2,400\n", "only Love mode 0"),
        ("#rayleigh 0,\n#rayleigh 1,\n#f,velocity\n2,400\n", "only Rayleigh mode 0 or Rayleigh mode 1"),
        ("# Rayleigh group velocity\n2 400\n3 300\n", "only Rayleigh group velocity"),
        ("# 1 Rayleigh dispersion mode(s)\n# Mode 1\n2 0.002\n3 0.003\n", "only Rayleigh mode 1"),
        ("2 640\n5 300\n8 250\n12 220\n5 480\n8 400\n12 330\n", "two branches near 5 Hz"),
        ("2 2.5\n5 4\n", r"slowness \(s/km\)"),
        ("depth,velocity\n2,400\n", "no column for frequency"),
    ],
)
def test_what_is_wrong_is_named(tmp_path, text, message):
    with pytest.raises(HvmapError, match=message):
        read(tmp_path, text)


def test_what_is_left_out_is_said(tmp_path):
    with collect_warnings() as warnings:
        read(tmp_path, "wave,mode,f,c\nR,0,2,400\nR,0,3,0\nR,1,5,500\nR,1,6,450\nL,0,2,300\n")
    assert warnings[0].endswith("no value (1 row), Rayleigh mode 1 (2 rows), Love mode 0 (1 row).")


@pytest.mark.parametrize("seed", range(10))
def test_overlapping_arrays_with_scatter_and_an_outlier_are_one_branch_but_two_modes_are_not(seed):
    random = np.random.default_rng(seed)
    frequency_hz = np.r_[np.geomspace(2, 10, 30), np.geomspace(6, 30, 30)]
    velocity_m_s = (180 + 900 / frequency_hz) * random.lognormal(0, 0.04, 60)
    velocity_m_s[random.integers(60)] *= random.choice([0.6, 1.6])
    assert len(read_dispersion(pd.DataFrame({"f": frequency_hz, "c": velocity_m_s}))[0].frequency_hz) == 60
    velocity_m_s[30:] *= 1.35
    with pytest.raises(HvmapError, match="two branches"):
        read_dispersion(pd.DataFrame({"f": frequency_hz, "c": velocity_m_s}))


def write_target(path, curves, version):
    target, wave, point, encoding = {
        2: ("ModalCurveTarget", "polarisation", "StatPoint", "utf-16"),
        3: ("DispersionTarget", "polarization", "RealStatisticalPoint", "utf-8"),
    }[version]
    text = "".join(
        f"<ModalCurve><Mode><slowness>Phase</slowness><{wave}>{name}</{wave}><index>{index}</index></Mode>"
        + "".join(
            f"<{point}><x>{hz}</x><mean>{slowness}</mean><valid>{valid}</valid>"
            f"<stddev>{0.05 * slowness if version == 2 else 1.05127}</stddev></{point}>"
            for hz, slowness, valid in ((2, 0.0025, "true"), (3, 0.001, "false"), (5, 0.004, "true"))
        )
        + "</ModalCurve>"
        for name, index in curves
    )
    content = f'<Dinver><TargetList><{target} type="dispersion">{text}</{target}></TargetList></Dinver>'
    member = tarfile.TarInfo("contents.xml")
    member.size = len(content.encode(encoding))
    with tarfile.open(path, "w:gz") as archive:
        archive.addfile(member, io.BytesIO(content.encode(encoding)))
    return path


@pytest.mark.parametrize("version", [2, 3])
def test_a_target_of_dinver(tmp_path, version):
    path = tmp_path / "site.target"
    (curve,) = read_dispersion(write_target(path, [("Love", 0), ("Rayleigh", 0), ("Rayleigh", 1)], version))
    found = np.array([curve.frequency_hz, curve.velocity_m_s, curve.std_m_s])
    assert found == pytest.approx(np.array([[2, 5], [400, 250], [20, 12.5]]), rel=1e-3)
    with pytest.raises(HvmapError, match=r"site\.target holds no phase velocity.*only Love mode 0"):
        read_dispersion(write_target(path, [("Love", 0)], version))
    path.write_bytes(path.read_bytes()[:100])
    with pytest.raises(HvmapError, match=r"site\.target is damaged"):
        read_dispersion(path)


@pytest.mark.parametrize(
    ("name", "first"),
    [
        ("from_tar_v3.target", (10, 134.3, 6.72)),
        ("swprepost_with_std.csv", (1.55, 200, 60)),
        ("two_rayleigh_two_love_modes.txt", (0.15, 2989, np.nan)),
    ],
)
def test_real_files_of_swprepost(reference, name, first):
    (curve,) = read_dispersion(reference / "dispersion" / name)
    found = curve.frequency_hz[0], curve.velocity_m_s[0], curve.std_m_s[0]
    assert found == pytest.approx(first, rel=2e-3, nan_ok=True) and len(curve.frequency_hz) in (2, 4)
