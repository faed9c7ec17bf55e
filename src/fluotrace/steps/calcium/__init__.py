"""Steps of calcium imaging."""
