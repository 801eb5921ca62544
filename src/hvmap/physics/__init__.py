"""Layered media: SH response, Rayleigh ellipticity, and the depth profiles under a map."""
