"""The names that --outputs takes. stations.csv and summary.json are always written."""

DEFAULT_OUTPUTS = ("geotiff", "gpkg", "netcdf", "velocity3d", "qgis", "web", "report")
OPTIONAL_OUTPUTS = ("geojson", "shapefile", "kmz", "openquake")
