"""Loading tables of tracked particles, and what their columns mean."""
