"""Writers: GeoTIFF, GeoPackage, NetCDF, QGIS, web pages and reports."""
