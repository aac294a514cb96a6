"""One file per observable."""
