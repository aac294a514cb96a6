"""Between films and simulations: filming a simulation, calibrating it, and comparing the two."""
