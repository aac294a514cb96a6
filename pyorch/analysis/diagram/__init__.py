"""From order parameters over many state points to states and their borders."""
