"""Steps that make ROIs."""
