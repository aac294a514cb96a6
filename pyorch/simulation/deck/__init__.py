"""The LAMMPS deck of a run: `text` is the whole, and `styles` its physics."""
