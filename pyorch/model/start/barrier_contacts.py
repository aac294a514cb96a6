"""What barriers do to particles that are being pushed apart.

Vectors are stored as (dimension, count) arrays.
"""

import numpy as np
from numpy.typing import NDArray

from pyorch.model.bodies.base import Body, Sizes, dot
from pyorch.model.box import Array, Box
from pyorch.model.surroundings.barriers import Barriers


class BarrierContacts:
    """The pieces of barriers that are within `reach` of each particle when this is made."""

    def __init__(self, barriers: Barriers, positions: Array, box: Box, reach: float) -> None:
        self.particles, ways, halves = barriers.near(positions.T, box, reach)
        self._middles = positions[:2, self.particles] + ways.T
        self._half_lengths = np.linalg.norm(halves, axis=1)
        self._along = halves.T / self._half_lengths
        self._across = np.stack([-self._along[1], self._along[0]])

    def planes(
        self, positions: Array, orientations: Array, body: Body, sizes: Sizes
    ) -> tuple[Array, Array]:
        """For each of `particles`, the distance and normal of a plane that stands for the piece.

        Where the piece's end is nearest, the plane goes through that, and is exact at contact.
        """
        way, u = self._middles - positions[:2, self.particles], orientations[:2, self.particles]
        straight = body.straight_length(sizes)
        focal2, minor2 = ((sizes.a - straight) ** 2 - sizes.b**2).clip(0) / 4, sizes.b**2 / 4

        # The point of the axis that reaches farthest towards the piece's line, or lies on it.
        normal = np.copysign(1, dot(way, self._across)) * self._across
        cosine = dot(normal, u)
        arm = np.sign(cosine) * straight / 2 + focal2 * cosine / np.sqrt(
            minor2 + focal2 * cosine**2
        )
        arm = arm * np.minimum(1, dot(way, normal) / np.maximum(arm * cosine, 1e-100))
        foot = dot(arm * u - way, self._along)

        end = way + np.sign(foot) * self._half_lengths * self._along
        length2 = np.maximum(dot(u, u), 1e-100)
        share = dot(end, u) / length2
        arm = np.clip(share, -straight / 2, straight / 2)
        arm += (share - arm) * focal2 * length2 / (focal2 * length2 + minor2)
        outward = end - arm * u + 1e-12 * normal
        at_end = np.abs(foot) > self._half_lengths
        normal = np.where(at_end, outward / np.sqrt(dot(outward, outward)), normal)
        distance = dot(np.where(at_end, end, way), normal)
        return distance, np.pad(normal, ((0, len(positions) - 2), (0, 0)))

    def crossing(self, positions: Array, moves: Array) -> NDArray[np.intp]:
        """The particles whose centres these moves would take through a barrier."""
        start, move = positions[:2, self.particles] - self._middles, moves[:2, self.particles]
        before, after = dot(start, self._across), dot(start + move, self._across)
        passes = before * after < 0
        share = before / np.where(passes, before - after, 1)
        is_within = np.abs(dot(start + share * move, self._along)) <= 1.001 * self._half_lengths
        return self.particles[passes & is_within]
