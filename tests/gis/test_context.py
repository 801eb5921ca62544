import geopandas as gpd
import numpy as np
import pytest
import shapely
from pyproj import CRS, Transformer
from support import need

from hvmap.errors import HvmapError, collect_warnings
from hvmap.grids.geometry import Grid
from hvmap.survey import context
from hvmap.survey.context import read_context


def grid_at(lon, lat, side_m, epsg):
    x, y = Transformer.from_crs(4326, epsg, always_xy=True).transform(lon, lat)
    return Grid(CRS(epsg).to_wkt(), x - side_m / 2, y + side_m / 2, side_m / 100, 100, 100)


BASEL = grid_at(7.6, 47.55, 10_000, 32632)


def write(path, shapes, crs=4326, layer=None, **columns):
    gpd.GeoDataFrame(columns, geometry=shapes, crs=crs).to_file(path, layer=layer)
    return path


def test_the_embayment_gets_the_bundled_context():
    layers = read_context([], grid_at(-90, 35.6, 400_000, 32616))
    assert list(layers) == ["Lakes", "State lines", "Rivers", "State names", "Towns"]
    assert {layer.attrs["credit"] for layer in layers.values()} == {"Natural Earth", "GeoNames (CC BY 4.0)"}
    towns = layers["Towns"].drop_duplicates("name").set_index("name")
    assert towns["rank"].is_monotonic_increasing
    for town, lonlat in (("Memphis", (-90.05, 35.15)), ("New Madrid", (-89.53, 36.59))):
        assert towns.to_crs(4326).geometry[town].distance(shapely.Point(lonlat)) < 0.1
    river = layers["Rivers"].set_index("name").geometry["Mississippi"]
    assert river.distance(towns.geometry["New Madrid"]) < 5000
    names = layers["State names"].set_index("name").to_crs(4326).geometry
    assert names["Mississippi"].y < 35 < names["Tennessee"].y < 36.5 < names["Missouri"].y
    assert names["Arkansas"].x < -90.3


def is_wet(layers, lon, lat):
    water = [layer.to_crs(4326) for layer in layers.values() if layer["kind"][0] == "water"]
    return any(layer.intersects(shapely.Point(lon, lat)).any() for layer in water)


@pytest.fixture(params=["bundled", "extra"])
def either_shore(request, monkeypatch):
    if request.param == "bundled":
        monkeypatch.setattr(context, "shore_folder", lambda: None)
    else:
        need(context.shore_folder(), "the shore extra is not installed")


@pytest.mark.usefixtures("either_shore")
@pytest.mark.parametrize(
    ("grid", "town", "dry", "wet"),
    [
        (
            grid_at(172.5, -43.6, 100_000, 2193),
            "Christchurch",
            (172.3, -43.5),
            [(172.9, -43.4), (172.45, -43.8)],
        ),
        (grid_at(6.4, 46.4, 70_000, 2056), "Lausanne", (6.6, 46.6), [(6.55, 46.45)]),
        (grid_at(119.87, -0.85, 30_000, 32750), "Palu", (119.88, -0.93), [(119.83, -0.8)]),
        # Across a seam of the bundled tiles.
        (grid_at(140, 35.6, 60_000, 32654), "Chiba", (140.2, 35.7), [(139.9999, 35.56), (140.0001, 35.56)]),
    ],
)
def test_water_and_towns_anywhere(grid, town, dry, wet):
    layers = read_context([], grid)
    assert town in layers["Towns"]["name"].tolist()
    assert not is_wet(layers, *dry)
    assert all(is_wet(layers, *place) for place in wet)


@pytest.mark.usefixtures("either_shore")
def test_the_sea_has_no_seam_at_180_degrees():
    grid = grid_at(180, -17.5, 60_000, 32760)
    assert read_context([], grid)["Sea"].contains(shapely.box(*grid.bounds).centroid.buffer(5000)).any()


def test_borders_are_drawn_on_a_region_but_not_on_a_city():
    border = read_context([], grid_at(7.6, 47.5, 250_000, 32632))["Borders"].to_crs(4326).union_all()
    assert border.distance(shapely.Point(7.589, 47.590)) < 0.02  # where three countries meet
    assert list(read_context([], BASEL)) == ["Towns"]


def test_a_rough_shore_is_kept_off_a_small_map_and_the_remedy_told(monkeypatch):
    monkeypatch.setattr(context, "shore_folder", lambda: None)
    with collect_warnings() as warnings:
        assert "Sea" not in read_context([], grid_at(119.86, -0.87, 6000, 32750))
    assert "'shore' extra" in warnings[0]


def test_a_survey_of_the_sea_floor_is_not_covered():
    grid = grid_at(3, 55, 250_000, 32631)
    assert "Sea" in read_context([], grid)
    assert "Sea" not in read_context([], grid, np.array([[grid.x[50], grid.y[50]]]))


def test_the_users_water_and_places_replace_the_built_in_ones(tmp_path):
    grid = grid_at(6.4, 46.4, 250_000, 2056)
    pond = write(tmp_path / "my_lakes.gpkg", [shapely.Point(6.6, 46.6).buffer(0.02)])
    layers = read_context([pond, write(tmp_path / "villages.gpkg", [shapely.Point(6.5, 46.6)])], grid)
    assert is_wet(layers, 6.6, 46.6) and not is_wet(layers, 6.55, 46.45)
    assert "Towns" not in layers and "Borders" in layers


def test_a_world_wide_file_is_cut_to_the_map(tmp_path):
    shapes = [
        shapely.LineString([(-170, 47.55), (170, 47.55)]),
        shapely.Point(7.6, 47.55),
        shapely.Point(100, 0),
    ]
    layers = read_context([write(tmp_path / "rivers.geojson", shapes, NAME=["Long", None, "Far"])], BASEL)
    line, points = layers["rivers"], layers["rivers (points)"]
    assert line[["name", "kind"]].to_numpy().tolist() == [["Long", "river"]]
    assert line.length.sum() == pytest.approx(20_000, rel=0.01)
    assert points[["name", "kind", "rank"]].to_numpy().tolist() == [["", "town", 1]]
    assert line.distance(points.geometry[0])[0] < 10


@pytest.mark.parametrize("east", [-179.99, 180.01])
def test_both_sides_of_180_degrees_are_kept(tmp_path, east):
    path = write(tmp_path / "towns.gpkg", shapely.points([179.99, east, 0], -17))
    assert len(read_context([path], grid_at(180, -17, 10_000, 32760))["towns"]) == 2


def test_every_layer_of_a_file_is_read_and_like_names_are_told_apart(tmp_path):
    bow_tie = shapely.Polygon([(7.58, 47.54), (7.62, 47.56), (7.62, 47.54), (7.58, 47.56)])
    path = write(tmp_path / "city.gpkg", [bow_tie], layer="parks")
    write(path, [shapely.LineString([(2611e3, 1266e3, 250), (2613e3, 1267e3, 260)])], 2056, layer="roads")
    write(path, [], layer="empty")
    layers = read_context([path, write(tmp_path / "roads.shp", [bow_tie.boundary])], BASEL)
    assert list(layers) == ["parks", "roads", "roads (2)", "Towns"]
    assert layers["roads"].length.sum() == pytest.approx(2236, abs=5)
    assert layers["parks"].is_valid.all()
    assert {layer["kind"][0] for layer in layers.values()} == {"other", "town"}


def test_a_table_of_places(tmp_path):
    (tmp_path / "places.csv").write_text("name,lon,lat\nBasel,7.59,47.56\nNowhere,,\nRiehen,7.65,47.58\n")
    with collect_warnings() as warnings:
        places = read_context([tmp_path / "places.csv"], BASEL)["places"]
    assert places["name"].tolist() == ["Basel", "Riehen"]
    assert len(warnings) == 1
    assert "row 3" in warnings[0]


def test_a_file_off_the_map_is_told(tmp_path):
    with collect_warnings() as warnings:
        assert "far" not in read_context([write(tmp_path / "far.gpkg", [shapely.Point(0, 0)])], BASEL)
    assert warnings == ["far.gpkg lies wholly off the map, so it is not drawn. Check its CRS."]


def test_bad_files_get_one_message(tmp_path, monkeypatch):
    (tmp_path / "junk.gpkg").write_text("junk")
    write(tmp_path / "bare.shp", [shapely.Point(1, 2)]).with_suffix(".prj").unlink()
    write(tmp_path / "big.gpkg", shapely.points([1, 2, 3], 0))
    monkeypatch.setattr(context, "MAX_CONTEXT_FEATURES", 2)
    causes = {
        "absent.shp": "does not exist",
        "junk.gpkg": "cannot be read",
        "bare.shp": "has no CRS",
        "big.gpkg": "holds 3 features",
    }
    for name, cause in causes.items():
        with pytest.raises(HvmapError, match=f"{name} {cause}"):
            read_context([tmp_path / name], BASEL)
