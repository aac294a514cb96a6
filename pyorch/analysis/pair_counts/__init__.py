"""Counting pairs into bins, as every pair distribution does."""
