"""Calcium imaging: cells, decays and episodes."""
