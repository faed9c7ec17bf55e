"""The Traces dock."""
