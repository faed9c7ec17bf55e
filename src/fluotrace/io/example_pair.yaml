# The coefficients of Fluotrace's simulated FRET sample. They hold for no real microscope.
Example (simulated sample):
  a: 0.12
  b: 0.01
  c: 0.005
  d: 0.45
  G: 2.0
  xi: 0.075
  k: 0.8
  origin: An example only. Calibrate your own microscope.
