"""What a run directory holds on disk, and reading it back."""
