"""A saved list of steps, and running it on one file or many."""
