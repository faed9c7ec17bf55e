"""Measuring traces, and what every workflow does to them."""
