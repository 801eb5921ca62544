"""Long records and arrays: the stability of a peak, and the sources of the noise."""
