"""The media that a waveform crosses: one file a PDE."""
