fluotrace_recipe: 1
about: The cells of a field, with the decay of each after a stimulus.
steps:
- step: read_movie
  path: "{file}"
- step: detect_cells
  id: cells
  movie: read_movie
  nuclei: dark  # or bright, for filled cells
  nucleus_radius: 4
- step: roi_traces
  id: raw
  movie: read_movie
  rois: cells
- step: fit_decay
  id: decay
  traces: raw
