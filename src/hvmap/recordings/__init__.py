"""Waveform files and finished curves in; stations with three-component records out."""
