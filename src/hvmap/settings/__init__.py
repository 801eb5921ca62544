"""Validated, frozen settings; flags and the TOML file fill the same objects."""
