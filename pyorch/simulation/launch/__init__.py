"""LAMMPS as a child process: finding it, starting it, and ending it whatever happens."""
