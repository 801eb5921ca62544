"""Where a map lies: its projection, grid, footprint and contours."""
