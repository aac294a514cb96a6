"""What a study asks for: its points, its measurements, and where it runs."""
