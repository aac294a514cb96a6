"""What acts on the particles from outside: walls, obstacles, light and flow."""
