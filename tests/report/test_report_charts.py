import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from support.basins import A, B, Basin

from hvmap.publish.report import law_charts, listings, wording
from hvmap.publish.report.law_charts import four_panels
from hvmap.publish.report.profile_chart import velocity_profile


def lines_of(axes):
    return {line.get_label(): line.get_xydata() for line in axes.lines}


def test_four_panels_show_period_frequency_its_logarithm_and_velocity(bowl):
    views = [lambda h, f: 1 / f, lambda h, f: f, lambda h, f: np.log(f), lambda h, f: 4 * h * f]
    used = bowl.stations[bowl.stations["thickness_m"].between(40, 200)]
    for axes, view in zip(four_panels(bowl).axes, views, strict=True):
        lines = lines_of(axes)
        thickness_m, drawn = lines["Fitted power law"].T
        assert thickness_m.min() >= 40 and thickness_m.max() <= 200
        assert drawn == pytest.approx(view(thickness_m, (thickness_m / A) ** (1 / B)), rel=0.03, abs=0.03)
        assert lines["Station"][:, 1] == pytest.approx(view(used["thickness_m"], used["f0_hz"]).to_numpy())
        assert lines["Assumed outside the range"][:, 0].max() <= 40
        assert axes.containers, "stations without errors of their own get bars by bin"


def test_error_bars_are_those_of_the_stations(product_of):
    table = Basin().table(12, thickness=True).assign(f0_std_hz=0.05)
    velocity = four_panels(product_of(stations=table, law="power", suggest=0)).axes[3]
    ends = velocity.lines[0].get_ydata().reshape(-1, 3)
    # Langston and Horton's equation 2.
    assert (ends[:, 1] - ends[:, 0]) / 2 == pytest.approx(4 * table["thickness_m"].to_numpy() * 0.05)


def test_published_laws_stop_where_their_ranges_do(bowl):
    lines = lines_of(law_charts.published_laws(bowl).axes[0])
    assert "Bodin et al. (2001)" not in lines
    assert lines["Guo (2015), model B-4"][:, 0].min() == pytest.approx(100)
    thickness_m, f0_hz = lines["Parolai et al. (2002)"].T
    assert f0_hz == pytest.approx(20.466 * thickness_m**-0.6447)


def test_misfit_of_a_published_law(bowl):
    stations = bowl.stations
    error = np.log(24.87 * stations["thickness_m"] ** -0.6852 / stations["f0_hz"])
    rows = {row.cells[0][0]: row.cells[2:] for row in listings.misfit_table(bowl).rows}
    expected = [
        value
        for part in (error, error[stations["thickness_m"].between(40, 200)])
        for value in (len(part), np.sqrt((part**2).mean()), part.mean())
    ]
    shown = [float(cell.replace("−", "-")) for cell in rows["Guo (2015), model B-1"]]
    assert shown == pytest.approx(expected, abs=6e-4)
    assert rows["Bodin et al. (2001)"][:3] == ["0", "–", "–"]


@pytest.mark.parametrize("draw", [four_panels, law_charts.published_laws, velocity_profile])
def test_nothing_runs_off_a_chart_or_into_its_legend(bowl, draw):
    figure = draw(bowl)
    renderer = FigureCanvasAgg(figure).get_renderer()
    legend = figure.legends[0].get_window_extent(renderer)
    boxes = [axes.get_tightbbox(renderer) for axes in figure.axes]
    assert all(figure.bbox.padded(1).count_contains(box.get_points()) == 2 for box in (legend, *boxes))
    assert not any(box.overlaps(legend) for box in boxes)


@pytest.mark.parametrize(
    ("value", "text"), [(1234.5, "1,230"), (0.09996, "0.100"), (-0.5, "−0.500"), (0, "0"), (np.nan, "–")]
)
def test_numbers(value, text):
    assert wording.number(value) == text


def test_equations_are_typeset(bowl):
    assert wording.equation(bowl.rival_laws["langston2011"]) == (
        "ln <i>f</i><sub>0</sub> = 1.038×10<sup>−6</sup> <i>h</i><sup>2</sup> − 0.0026411 <i>h</i> + 0.10108"
    )
