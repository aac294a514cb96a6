"""Argument handling. Each command is one call into the rest of the package."""
