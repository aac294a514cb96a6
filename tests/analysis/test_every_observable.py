"""What must hold for every registered observable. A new file in observables/ joins by itself."""

import itertools
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pyorch
from pyorch import Measurement, NotApplicable, Shape
from pyorch.analysis import registry
from pyorch.analysis.results import parts_of
from pyorch.figures.style import new_figure
from pyorch.model.box import Box
from pyorch.model.frame import PER_PARTICLE, Context

pytestmark = [
    pytest.mark.parametrize("name", registry.names()),
    pytest.mark.filterwarnings("ignore::pyorch.PyorchWarning"),
]
QUICK = {"angle_bins": 6, "r_bins": 20}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """The frames of a steady run, of one with a schedule, and of one in three dimensions."""
    found = []
    for own in ({}, {"pe": "ramp(0:10, 0.6:40)"}, {"dimension": 3, "box": 7, "phi": 0.2}):
        settings = {"pe": 20, "phi": 0.3, "box": 22, "time": 0.6, "sample_every": 0.05} | own
        folder = tmp_path_factory.mktemp("run")
        pyorch.run(pyorch.RunSettings(**settings), folder)
        found.append(list(pyorch.read(folder)))
    return found


def new(name):
    known = registry.resolve(name).Options.model_fields
    return Measurement(name, {key: value for key, value in QUICK.items() if key in known})


def measured(name, frames, measurement=None):
    measurement = measurement or new(name)
    for frame in frames:
        measurement.add(frame)
    return measurement


def applicable(name, sources):
    for frames in sources:
        measurement = measured(name, frames)
        if not isinstance(measurement.failure, NotApplicable):
            return frames, measurement
    return None, None


def arrays(measurement):
    """Each column or variable of the result, with its unit."""
    return {
        (part_name, name): (np.asarray(part[name]), part.attrs["units"][name])
        for part_name, part in parts_of(measurement.result()).items()
        for name in (part if isinstance(part, pd.DataFrame) else part.variables)
    }


def assert_identical(found, expected):
    ours, theirs = arrays(found), arrays(expected)
    assert ours.keys() == theirs.keys()
    for key, (values, _) in theirs.items():
        np.testing.assert_allclose(ours[key][0], values, rtol=1e-12, atol=1e-12, err_msg=str(key))
    assert str(found.scalars()) == str(expected.scalars())


def test_stages_give_what_one_pass_gives(name, runs, tmp_path):
    frames, direct = applicable(name, runs)
    staged = new(name)
    for stage in (frames[:0], frames[:1], frames[1:7], frames[7:]):
        measured(name, stage, staged).save(tmp_path / "state.npz")
        staged = new(name)
        staged.load(tmp_path / "state.npz")
    assert_identical(staged, direct)


def test_ranks_give_what_one_process_gives(name, runs):
    frames, direct = applicable(name, runs)
    if not direct.mergeable:
        assert direct.observable.follows_motion, "frames that are independent can be merged"
        return
    first, *later = shares = [new(name) for _ in range(3)]
    for share, own in zip(shares, (frames[:5], [], frames[5:]), strict=True):
        share.prepare(frames[0])
        measured(name, own, share)
    for share in later:
        first.merge(share)
    assert_identical(first, direct)


def test_it_is_described_drawn_and_saved(name, runs, tmp_path):
    _, measurement = applicable(name, runs)
    assert registry.resolve(name).__doc__
    axes = new_figure().subplots()
    measurement.draw(axes)
    assert axes.has_data() and axes.get_xlabel()
    pyorch.save_result(measurement, tmp_path / "result")
    loaded = parts_of(pyorch.load_result(tmp_path / "result"))
    for (part, column), (values, unit) in arrays(measurement).items():
        np.testing.assert_allclose(loaded[part][column], values, rtol=1e-12)
        assert loaded[part].attrs["units"][column] == unit


def foreign(frame, factor=1.0):
    """As another program would have written it: no settings, and lengths in any unit."""
    shape = frame.typical_shape
    return replace(
        frame,
        positions=factor * frame.positions,
        unwrapped=factor * frame.unwrapped,
        box=Box(factor * frame.box.origin, factor * frame.box.vectors),
        context=Context(default_shape=Shape(factor * shape.a, factor * shape.b)),
    )


def power_of_length(unit):
    found = re.search(r"(/?)sigma0(?:\^(-?\d))?", unit)
    return 0 if not found else int(found[2] or 1) * (-1 if found[1] else 1)


@pytest.mark.parametrize("factor", [1.3e-6, 47.0])
def test_the_unit_of_length_does_not_matter(name, runs, factor):
    frames, expected = applicable(name, [[*map(foreign, frames)] for frames in runs])
    if frames is None:  # it reads only runs, whose unit is fixed
        assert applicable(name, runs)[1].result() is not None
        return
    found = measured(name, [foreign(frame, factor) for frame in frames])
    ours, theirs = arrays(found), arrays(expected)
    for measurement, numbers in ((found, ours), (expected, theirs)):
        numbers |= {key: (np.array(x[:2]), x.unit) for key, x in measurement.scalars().items()}
    for key, (values, unit) in theirs.items():
        rescaled = ours[key][0] / factor ** power_of_length(unit)
        np.testing.assert_allclose(rescaled, values, rtol=1e-4, atol=1e-6, err_msg=str(key))


def shifted(frame):
    shift = np.array([5.37, -8.91, 0])
    moved = frame.box.wrap(frame.positions + shift)
    return replace(frame, positions=moved, unwrapped=frame.unwrapped + shift)


def turned(frame):
    quarter = np.array([[0.0, 1, 0], [-1, 0, 0], [0, 0, 1]])
    return replace(
        frame,
        positions=frame.box.wrap(frame.positions @ quarter),
        unwrapped=frame.unwrapped @ quarter,
        orientations=frame.orientations @ quarter,
    )


def relabelled(frame):
    order = np.random.default_rng(0).permutation(frame.count)
    moved = {name: getattr(frame, name) for name in PER_PARTICLE if name != "ids"}
    reordered = {name: values[order] for name, values in moved.items() if values is not None}
    return replace(frame, ids=3 * frame.ids + 7, **reordered)


def tiled(frame):
    shifts = frame.box.translation([(x, y, 0) for x, y in itertools.product((0, 1), repeat=2)])
    box = Box(frame.box.origin, frame.box.vectors * [[2], [2], [1]])
    unwrapped = (frame.unwrapped + shifts[:, None]).reshape(-1, 3)
    return replace(
        frame,
        ids=np.arange(1, 4 * frame.count + 1),
        types=np.tile(frame.types, 4),
        positions=box.wrap(unwrapped),
        unwrapped=unwrapped,
        orientations=np.tile(frame.orientations, (4, 1)),
        box=box,
    )


@pytest.mark.parametrize("change", [shifted, turned, relabelled, tiled])
def test_symmetries(name, runs, change):
    frames, expected = applicable(name, [[*map(foreign, frames)] for frames in runs] + runs)
    found = measured(name, map(change, frames))
    if change is tiled and frames[0].context.settings:  # it reads only runs, and this is none
        assert isinstance(found.failure, NotApplicable)
        return
    exempt = found.observable.depends_on_box if change is tiled else ()
    for key, scalar in expected.scalars().items():
        # A grid is fixed to the box, so moving the particles across it may change a little.
        allowed = 1e-3 * abs(scalar.value) + (0 if change is relabelled else scalar.error / 2)
        if key not in exempt:
            np.testing.assert_allclose(
                found.scalars()[key].value, scalar.value, atol=np.nan_to_num(allowed), err_msg=key
            )
    if not expected.scalars() and change is not tiled:
        ours = arrays(found)
        for key, (values, _) in arrays(expected).items():
            if key[1] != "uniformity":  # of cells that are fixed to the box
                np.testing.assert_allclose(ours[key][0], values, rtol=2e-3, atol=1e-6)
    elif not expected.scalars() and "g" in parts_of(expected.result()).get("", ()):
        g = expected.result()["g"].values
        # The ideal gas has N − 1 partners in either box.
        np.testing.assert_allclose(found.result()["g"][: len(g)], g, rtol=1 / frames[0].count)
