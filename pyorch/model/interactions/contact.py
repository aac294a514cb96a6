"""The algebra of the contact distance σ, which the potential, the starts and the analytic g share.

With p = r̂·u_i, q = r̂·u_j and c = u_i·u_j, it is σ² = B/H(χ_i, χ_j). docs/explanation/model.md has
the formulas. Sizes may be numbers, or arrays with an entry for each pair.
"""

from typing import Any, Literal, NamedTuple

from pyorch.errors import PyorchError
from pyorch.model.box import Array

Contact = Literal["gaussian", "additive"]


def contact_weights(diameter_i: Any, diameter_j: Any, contact: Contact) -> tuple[Any, Any]:
    """The w in σ⁻² = 2 w_i w_j r̂ᵀ(w_i A_i + w_j A_j)⁻¹ r̂, from the equal-volume diameters."""
    if contact == "gaussian":
        return 1.0, 1.0
    if contact != "additive":
        raise PyorchError(f"contact must be 'gaussian' or 'additive', not {contact!r}.")
    mean = (diameter_i + diameter_j) / 2
    return diameter_j / mean, diameter_i / mean


class ContactConstants(NamedTuple):
    """What σ takes from the shapes of a pair."""

    chi_i: Any
    chi_j: Any
    round_part: Any  # w_i b_i² + w_j b_j²
    weight: Any  # w_i w_j

    @classmethod
    def of(
        cls, a_i: Any, b_i: Any, a_j: Any, b_j: Any, w_i: Any = 1.0, w_j: Any = 1.0
    ) -> "ContactConstants":
        """From the lengths a, the widths b and the `contact_weights`."""
        round_part = w_i * b_i**2 + w_j * b_j**2
        excess_i, excess_j = w_i * (a_i**2 - b_i**2), w_j * (a_j**2 - b_j**2)
        chi_i, chi_j = excess_i / (excess_i + round_part), excess_j / (excess_j + round_part)
        return cls(chi_i, chi_j, round_part, w_i * w_j)

    @property
    def side_squared(self) -> Any:
        """B, which is σ² side by side."""
        return self.round_part / (2 * self.weight)


def anisotropy(p: Array, q: Array, c: Array, chi_i: Any, chi_j: Any) -> Array:
    """H(χ_i, χ_j) in the fewest operations. For its gradients as well, use `axis_shares`."""
    coupling = chi_i * chi_j * c
    return 1 - (chi_i * p**2 + chi_j * q**2 - 2 * coupling * p * q) / (1 - coupling * c)


def axis_shares(p: Array, q: Array, c: Array, chi_i: Any, chi_j: Any) -> tuple[Array, Array, Array]:
    """s_i and s_j in r² H = r·(r − s_i u_i − s_j u_j), and their denominator 1 − χ_i χ_j c².

    Here p and q are taken with the whole separation r. The bracket is normal to the surface of
    contact, so forces and torques follow from it.
    """
    determinant = 1 - chi_i * chi_j * c * c
    along_i = chi_i * (p - chi_j * c * q) / determinant
    along_j = chi_j * (q - chi_i * c * p) / determinant
    return along_i, along_j, determinant
