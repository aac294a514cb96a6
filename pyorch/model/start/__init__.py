"""The first configuration of a run."""
