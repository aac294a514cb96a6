"""How particles repel each other: one module for each body."""
