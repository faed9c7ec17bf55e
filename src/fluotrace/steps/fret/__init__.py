"""Steps of three-cube FRET."""
