"""The napari interface."""
