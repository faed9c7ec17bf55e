"""Steps of voltage imaging."""
