"""Tables of tracked particles: who wrote them, what their columns mean, and how that is tested."""
