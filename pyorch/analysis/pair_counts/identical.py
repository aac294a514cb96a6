"""The system that a one-particle theory describes."""

import numpy as np
from numpy.typing import NDArray

from pyorch.analysis.guards import (
    NO_HEAD,
    NotApplicable,
    require_bulk,
    require_dimension,
    require_orientations,
)
from pyorch.model.frame import Frame


def require_identical_swimmers(frame: Frame, what: str) -> NDArray[np.float64]:
    """Refuse all but one shape of particle, with a head, in a periodic plane. Returns the axes."""
    require_dimension(frame, 2, what)
    require_bulk(frame, what)
    if frame.is_confined:
        raise NotApplicable(f"{what} needs a periodic box, and this is a field of view.")
    if not frame.context.has_head:
        raise NotApplicable(f"{what} is not defined, since {NO_HEAD}.")
    if any(np.ptp(sizes) > 1e-6 * sizes[0] for sizes in (frame.lengths, frame.widths)):
        raise NotApplicable(f"{what} needs particles of one shape, and these have several.")
    return require_orientations(frame, what)
