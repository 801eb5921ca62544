"""Asking an FDSN data centre for waveforms and responses."""
