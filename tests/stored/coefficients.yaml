# Coefficients as the first release writes them. They must always load: never edit them.
CFP/YFP:
  a: 0.12
  b: 0.01
  c: 0.005
  d: 0.45
  G: 2.0
  xi: 0
  k: 0.8
  origin: 'G: two constructs, high DD, low DD.'
  intervals:
    G:
      stderr: 0.02
      low: 1.96
      high: 2.04
      n: 36
      unit: cells
