"""Laws between resonance frequency and sediment thickness: published, fitted, inverted."""
