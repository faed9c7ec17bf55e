"""Steps that measure and correct traces."""
