"""One reader for each waveform format."""
