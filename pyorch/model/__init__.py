"""The physics as formulas, with no I/O."""
