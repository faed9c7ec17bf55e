"""Steps that turn movies into movies."""
