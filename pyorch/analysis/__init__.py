"""Frames in, results out: pandas tables and labelled arrays that carry their units."""
