"""Continuous paths from frames, whatever their source claims about ids and boundary crossings."""

from pyorch.trajectory.motion.follower import Follower, Paths, shared_rows

__all__ = ["Follower", "Paths", "shared_rows"]
