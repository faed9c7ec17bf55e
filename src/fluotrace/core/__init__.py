"""Pure functions on arrays and tables: no files, plots or Qt."""
