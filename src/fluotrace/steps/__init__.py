"""One declaration per operation: its inputs, core function and outputs. No Qt."""
