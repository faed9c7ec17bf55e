"""Making and representing regions of interest."""
