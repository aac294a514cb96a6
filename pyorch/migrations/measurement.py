"""Saved measurements. In version 2, the pair distributions keep their bins as named axes."""

import math

import numpy as np

from pyorch.formats import Record, StoredFormat
from pyorch.migrations.result import hidden_pairs


def _pair_counts(old: Record, has_angles: bool) -> Record:
    totals, (r_edges, *angle_bins) = old["totals"], old["bins"]
    about = {"species": list(totals["species"])}
    if not totals["settings"]:  # it has seen no particle
        return {"about": about, "sums": {}, "pair_density": "0", "frames": totals["frames"]}
    about |= {name: value for name, value in totals["settings"].items() if name != "source"}
    angles = zip(("phi1", "phi2"), angle_bins, strict=True) if has_angles else ()
    return {
        "about": {"has_head": True, "unit_length": 1, "dimension": totals["dimension"]} | about,
        "axes": {"r": r_edges} | {name: np.linspace(0, 2 * math.pi, n + 1) for name, n in angles},
        "ends_at_box": totals["_fit_to_box"],
        "sums": old["sums"],
        "frames": totals["frames"],
        "pair_density": old["pair_density"],
        "hidden": hidden_pairs(totals["_hidden_terms"], r_edges, totals["dimension"]),
        "uniformity": totals["_uniformity"],
    }


def _from_1(record: Record) -> Record:
    name, own = record["key"].rpartition("-")[0], record["own"]
    if not isinstance(own, dict):
        return record
    # The keys tell a registered observable from a user's own of the same name.
    if name in ("pairdist", "radial") and own.keys() == {"bins", "sums", "pair_density", "totals"}:
        own = _pair_counts(own, has_angles=name == "pairdist")
    elif name == "fluctuations" and own.keys() == {"tilings", "rows"}:
        own = own | {"windows": own["tilings"].prod(axis=-1)}
    elif name == "dynamics" and own.keys() == {"sums", "follower", "system"}:
        # It measured neither noise nor flows.
        system = own["system"] and own["system"] | {
            "may_be_noisy": False,
            "flow": False,
            "uneven": [],
        }
        own = own | {"system": system, "roughness": {}, "own_sums": {}, "own_motion": {}}
    return record | {"own": own}


FORMAT = StoredFormat("saved measurement", version=2, migrations={1: _from_1})
