"""Three-cube FRET: calibration, maps and traces."""
