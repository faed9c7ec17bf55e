"""Subcellular voltage imaging: filters, calibration and action potentials."""
