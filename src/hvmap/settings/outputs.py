"""The names that --outputs takes. stations.csv, summary.json and fitted_model.npz are always written."""

DEFAULT_OUTPUTS = ("geotiff", "gpkg", "netcdf", "velocity3d", "qgis", "web", "report")
OPTIONAL_OUTPUTS = ("geojson", "shapefile", "kmz", "openquake")
