"""Bioluminescence: ATP in nerve terminals, as luminescence over fluorescence."""
