"""Grid geometry, interpolation, cross-validation and contours."""
