import geopandas as gpd
import pytest
import shapely
from pyproj import CRS, Transformer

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
    assert list(layers) == ["State lines", "Rivers", "State names", "Towns"]
    assert all("Natural Earth" in layer.attrs["credit"] for layer in layers.values())
    towns = layers["Towns"].set_index("name")
    assert towns["rank"].is_monotonic_increasing
    for town, lonlat in (("Memphis", (-90.05, 35.15)), ("New Madrid", (-89.53, 36.59))):
        assert towns.to_crs(4326).geometry[town].distance(shapely.Point(lonlat)) < 0.1
    river = layers["Rivers"].set_index("name").geometry["Mississippi"]
    assert river.distance(towns.geometry["New Madrid"]) < 5000
    names = layers["State names"].set_index("name").to_crs(4326).geometry
    assert names["Mississippi"].y < 35 < names["Tennessee"].y < 36.5 < names["Missouri"].y
    assert names["Arkansas"].x < -90.3


@pytest.mark.parametrize("grid", [grid_at(-90, 35.1, 20_000, 32616), grid_at(7.6, 47.5, 300_000, 32632)])
def test_a_city_or_another_region_gets_none(grid):
    assert read_context([], grid) == {}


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
    assert list(layers) == ["parks", "roads", "roads (2)"]
    assert layers["roads"].length.sum() == pytest.approx(2236, abs=5)
    assert layers["parks"].is_valid.all()
    assert {layer["kind"][0] for layer in layers.values()} == {"other"}


def test_a_table_of_places(tmp_path):
    (tmp_path / "places.csv").write_text("name,lon,lat\nBasel,7.59,47.56\nNowhere,,\nRiehen,7.65,47.58\n")
    with collect_warnings() as warnings:
        places = read_context([tmp_path / "places.csv"], BASEL)["places"]
    assert places["name"].tolist() == ["Basel", "Riehen"]
    assert len(warnings) == 1
    assert "row 3" in warnings[0]


def test_a_file_off_the_map_is_told(tmp_path):
    with collect_warnings() as warnings:
        assert read_context([write(tmp_path / "far.gpkg", [shapely.Point(0, 0)])], BASEL) == {}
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
