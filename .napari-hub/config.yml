summary: Traces and publishable numbers from fluorescence time-lapse recordings
authors:
  - name: The Fluotrace developers
labels:
  ontology: EDAM-BIOIMAGING:alpha06
  terms:
    - Fluorescence microscopy
    - Image registration
    - Image segmentation
    - Image feature detection
