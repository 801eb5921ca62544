"""One module for each family of waveform formats."""
