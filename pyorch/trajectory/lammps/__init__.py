"""Finding and parsing the frames of LAMMPS dumps."""
