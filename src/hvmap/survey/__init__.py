"""Readers of tables, rasters and outlines."""
