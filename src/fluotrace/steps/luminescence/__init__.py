"""Steps of bioluminescence."""
