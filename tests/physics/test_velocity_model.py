import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares
from support.layered import first_peak, peak_of, power_law_excess

from hvmap.errors import HvmapError, collect_warnings
from hvmap.physics.resonance import AssumedGround, resonances
from hvmap.physics.shape import Shape
from hvmap.physics.velocity_fit import fit_velocity_model
from hvmap.physics.velocity_model import VelocityModel
from hvmap.settings.velocity import VelocitySettings
from hvmap.workflows.maps.velocity import velocity_model_of

pytestmark = pytest.mark.filterwarnings("error")

# Sediment as dense as its grains cannot compact.
RIGID = AssumedGround(bedrock_vs_m_s=1e7, sediment_density_kg_m3=2650, damping=1e-4)
DEPTHS_M = np.geomspace(10, 600, 30)
ANY = fit_velocity_model(DEPTHS_M, 20 * DEPTHS_M**-0.7)
LOG = Shape((0, 4, 20, 28, 90, 300), (120, 300, 180, 450, 800, 800))


def true_basin(v0_m_s, exponent, depths_m=DEPTHS_M):
    """f0 and the travel-time average of synthetic columns."""
    rows = []
    for depth_m in depths_m:
        edges_m = depth_m * np.linspace(0, 1, 31) ** 2
        middle_m = (edges_m[1:] + edges_m[:-1]) / 2
        vs_m_s = v0_m_s * (1 + middle_m) ** exponent
        average = depth_m / np.sum(np.diff(edges_m) / vs_m_s)
        density = [*(1850 + 0.2 * middle_m), 2500]
        rows.append(
            (first_peak(np.diff(edges_m), [*vs_m_s, 2500], density, average / 4 / depth_m)[0], average)
        )
    return np.array(rows).T


@pytest.mark.parametrize("exponent", [0, 0.25])
def test_a_deep_column_on_a_rigid_base_has_the_closed_form(exponent):
    found = resonances(Shape.gradient(exponent), RIGID, np.array([9000.0]), np.array([1000.0]))
    assert (found.excess.item(), found.f1_over_f0.item()) == pytest.approx(
        power_law_excess(exponent), rel=0.003
    )


def test_plain_least_squares_on_guos_table_gives_the_check_values(published):
    table = pd.read_csv(published / "guo2015_table_b1.csv")[["UST(m)", "f0 (Hz)"]]
    table = table.apply(pd.to_numeric, errors="coerce").dropna()
    thickness_m, f0_hz = table[table["UST(m)"].between(200, 1400)].to_numpy().T
    nodes_m = np.geomspace(200, 1400, 6)

    def misfit(trial):
        shape = Shape.gradient(trial[1])
        excess = np.interp(
            thickness_m, nodes_m, resonances(shape, RIGID, nodes_m, np.array([700.0])).excess[:, 0]
        )
        return np.log(trial[0] * shape.average_m_s(thickness_m) * excess / (4 * thickness_m * f0_hz))

    assert least_squares(misfit, [200, 0.2], diff_step=1e-3).x == pytest.approx([166, 0.253], rel=0.005)


@pytest.mark.parametrize(("v0_m_s", "exponent"), [(400, 0), (250, 0.12), (160, 0.25), (90, 0.4)])
def test_the_fit_recovers_a_known_gradient(v0_m_s, exponent):
    f0_hz, average_m_s = true_basin(v0_m_s, exponent)
    model = fit_velocity_model(DEPTHS_M, f0_hz)
    assert model.exponent == pytest.approx(exponent, abs=0.01)
    assert model.v0_m_s == pytest.approx(v0_m_s, rel=0.04)
    assert model.layers(DEPTHS_M, f0_hz)["vs_traveltime"] == pytest.approx(average_m_s, rel=0.012)


def test_strays_are_counted_and_do_not_move_the_fit():
    f0_hz, _ = true_basin(160, 0.25)
    model = fit_velocity_model(np.append(DEPTHS_M, [0.3, 0.5, 900]), np.append(f0_hz, [2, 3, 8]))
    assert (model.n, model.n_strays) == (33, 3)
    assert model.exponent == pytest.approx(0.25, abs=0.01)


def test_weights_decide_between_two_groups():
    flat, steep = true_basin(300, 0.1)[0], true_basin(90, 0.4)[0]
    both = (np.tile(DEPTHS_M, 2), np.append(flat, steep), None)
    exponents = [fit_velocity_model(*both, np.repeat(weights, 30)).exponent for weights in ([50, 1], [1, 50])]
    assert exponents == pytest.approx([0.1, 0.4], abs=0.02)


@pytest.mark.parametrize("count", [1, 2, 50])
def test_without_a_range_of_depths_the_usual_exponent_holds_and_the_error_grows(count):
    model = fit_velocity_model(np.full(count, 80.0), np.linspace(1.2, 1.3, count))
    assert model.exponent == 0.25
    assert model.exponent_std > 0.1
    assert model.shape_ln_std > 1.3 * ANY.shape_ln_std


def test_an_overtone_bears_on_the_gradient_but_a_shallow_layers_peak_does_not():
    depths_m, f0_hz = np.full(40, 700.0), np.full(40, 0.26)
    low, high, shallow = (fit_velocity_model(depths_m, f0_hz, ratio * f0_hz) for ratio in (2.3, 3, 6))
    assert high.exponent < 0.22 < 0.28 < low.exponent
    assert (shallow.exponent, shallow.n_f1, high.n_f1) == (0.25, 0, 40)


def test_no_usable_station_is_refused():
    with pytest.raises(HvmapError, match="no station has both"):
        fit_velocity_model(np.array([np.nan, 0]), np.array([1.0, 2]))


@given(
    st.lists(
        st.tuples(st.floats(0.01, 9000), st.floats(0.05, 50), st.floats(0.01, 1)), min_size=1, max_size=9
    )
)
def test_any_stations_give_a_model_that_survives_json_and_pickle(stations):
    thickness_m, f0_hz, weights = np.array(stations).T
    model = fit_velocity_model(thickness_m, f0_hz, 2.8 * f0_hz, weights)
    assert VelocityModel.from_json(json.loads(json.dumps(model.to_json(), allow_nan=False))) == model
    assert pickle.loads(pickle.dumps(model)) == model
    assert min(model.shape.vs_m_s) > 0


@pytest.mark.parametrize(
    ("shape", "ground"),
    [
        (Shape.gradient(0), AssumedGround(damping=0)),
        (Shape.gradient(0.25), AssumedGround()),
        (Shape.gradient(0.25), AssumedGround(800, 2200, 1400, 0.05)),
        (Shape.gradient(0.45), AssumedGround()),
        (Shape.gradient(0.25, LOG), AssumedGround()),
    ],
)
@given(ln_thickness=st.floats(0, np.log(3000)), ln_vs=st.floats(np.log(60), np.log(2500)))
def test_every_cells_profile_resonates_as_mapped(shape, ground, ln_thickness, ln_vs):
    model, thickness_m = replace(ANY, shape=shape, ground=ground), np.exp(ln_thickness)
    f0_hz = np.exp(ln_vs) / 4 / thickness_m
    profile, mapped = model.profile(thickness_m, f0_hz), model.layers(np.array(thickness_m), np.array(f0_hz))
    found_hz, amplification = peak_of(profile, f0_hz)
    assert found_hz == pytest.approx(f0_hz, rel=0.01)
    # Raised bedrock follows the last layer in steps, which the table smooths over.
    tolerance = 0.05 if profile.vs_m_s[:-1].max() > 0.6 * ground.bedrock_vs_m_s else 0.015
    assert amplification == pytest.approx(mapped["amplification"].item(), rel=tolerance)
    assert profile.vs_traveltime_m_s == pytest.approx(mapped["vs_traveltime"].item(), rel=0.001)


def test_cells_without_a_resonance_are_empty_and_errors_add_in_squares():
    thickness_m, f0_hz = np.array([[np.nan, 0], [100, 100]]), np.array([[1, 1], [np.nan, 1]])
    layers = ANY.layers(thickness_m, f0_hz, np.full((2, 2), 0.1))
    assert all(np.isnan(values).tolist() == [[True, True], [True, False]] for values in layers.values())
    share = layers["vs_traveltime_std"][1, 1] / layers["vs_traveltime"][1, 1]
    assert share == pytest.approx(np.hypot(0.1, ANY.shape_ln_std))


def test_bedrock_too_slow_for_the_sediment_is_raised_with_a_warning():
    with collect_warnings() as warnings:
        model = fit_velocity_model(
            np.array([500.0]), np.array([0.4]), ground=AssumedGround(bedrock_vs_m_s=760)
        )
    assert "--bedrock-vs" in warnings[0]
    vs_m_s = model.profile(500, 0.4).vs_m_s
    assert vs_m_s[-1] == pytest.approx(1.5 * vs_m_s[-2])


def test_the_settings_defaults_are_those_of_the_physics():
    assert velocity_model_of(VelocitySettings(), DEPTHS_M, 20 * DEPTHS_M**-0.7) == ANY


@pytest.mark.parametrize("wrong", [{"damping": 2}, {"bedrock_density": 2.5}, {"bedrock_vs": 2.5}])
def test_settings_in_the_wrong_unit_are_refused(wrong):
    with pytest.raises(HvmapError, match="it must be"):
        VelocitySettings(**wrong)


def test_a_measured_profile_gives_the_shape_without_its_rock(tmp_path):
    path = tmp_path / "well.csv"
    path.write_text("top,vs\n0,150\n10,450\n60,2400\n80,2600\n")
    with collect_warnings() as warnings:
        model = velocity_model_of(VelocitySettings(vs_profile=path), np.array([60.0]), np.array([1.9]))
    assert warnings == [
        "well.csv: below 60 m, Vs exceeds 1667 m/s. That part was left out of the shape, as bedrock."
    ]
    profile = model.profile(40, 2.5)
    assert profile.thickness_m.tolist() == [10, 30]
    assert profile.vs_m_s[1] / profile.vs_m_s[0] == pytest.approx(3)
    deep = model.profile(300, 0.5).vs_m_s
    assert deep[-2] / deep[1] == pytest.approx((291 / 61) ** 0.25, rel=0.01)
