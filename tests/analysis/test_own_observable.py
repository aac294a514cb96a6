"""A user's function or class, and the loop that feeds it."""

import warnings
from collections import Counter, deque
from dataclasses import replace

import numpy as np
import pytest
from analysis.configurations import DATA, PAPER, frame_of, ideal_gas, unit_vectors, write_dump

import pyorch
from pyorch import Measurement, PyorchError, PyorchWarning
from pyorch.analysis.user_code import local_files
from pyorch.model.box import Box
from pyorch.model.frame import Context
from pyorch.trajectory.formats.frame_list import FrameList

FRAMES = [ideal_gas(k, 40, Box.orthogonal(24, 24), step=10 * k, species=2) for k in range(6)]
HEIGHTS = np.array([frame.positions[:, 1].mean() for frame in FRAMES])
MINE = """\
AXIS = 1

def _mean(values):
    return values.mean()

def height(frame):
    return _mean(frame.positions[:, AXIS])

def fragile(frame):
    return 1 / (frame.step - 30)
"""


@pytest.fixture
def mine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(MINE)
    return tmp_path / "mine.py"


def test_a_function_gets_a_column_a_mean_and_an_error(mine):
    found = pyorch.measure("mine.py:height", FRAMES)
    assert found.result().to_dict("list") == {"step": [*range(0, 60, 10)], "height": [*HEIGHTS]}
    scalar = found.scalars()["height"]
    assert scalar.value == pytest.approx(HEIGHTS.mean()) and not scalar.reliable
    assert scalar.error >= HEIGHTS.std(ddof=1) / np.sqrt(6)


def test_a_function_may_give_several_numbers_and_sees_one_species():
    found = pyorch.measure(
        lambda frame: {"n": frame.count, "top": frame.types.max()}, FRAMES, species=1
    )
    assert found.result()["n"].tolist() == [np.sum(frame.types == 1) for frame in FRAMES]
    assert found.scalars()["top"].value == 1


def test_a_failure_names_the_line_and_spares_the_others(mine):
    message = r"mine\.py, line 10, in fragile: ZeroDivisionError.*step 30"
    with pytest.warns(PyorchWarning, match=message):
        found = pyorch.measure(["mine.py:fragile", "order", "mine.py:height"], FRAMES)
    assert len(found["order"].result()) == len(found["height"].result()) == 6
    with pytest.raises(PyorchError, match=message):
        found["fragile"].scalars()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("def f(frame):\n    return frame.positions[:, 1]", r"line 1: f must be one real number"),
        ("def f(frame):\n    pass", "but it is None"),
        ("def f(frame):\n    raise SystemExit(3)", "line 2, in f: SystemExit"),
        ("def f(frame):\n    return {'time': 1}", "'time' is taken"),
        ("def f(frame)\n    return 1", "line 1: SyntaxError"),
        ("\nimport absent_module", "line 2.*ModuleNotFoundError"),
        ("def g(frame): ...", "no function or class 'f'. It defines: g"),
        ("f = 3", "is no observable"),
        ("def f():\n    return 1", "line 1: TypeError"),
    ],
)
def test_mistakes_are_explained(mine, text, message):
    mine.write_text(text)
    with pytest.raises(PyorchError, match=message):
        pyorch.measure("mine.py:f", FRAMES)


def test_the_key_follows_the_code_that_matters(mine):
    def key(text):
        mine.write_text(text)
        return Measurement("mine.py:height").key

    assert key(MINE) == key("# a note\n" + MINE.replace("- 30", "- 31"))
    changes = [MINE, MINE.replace("AXIS = 1", "AXIS = 0"), MINE.replace(".mean()", ".max()")]
    assert len({*map(key, [*changes, MINE + "AXIS += 1"])}) == 4


def test_code_that_changes_a_frame_does_so_only_for_itself():
    def flatten(frame):
        frame.positions[:] = 0
        return 0

    def height(frame):
        return frame.positions[:, 1].mean()

    assert pyorch.measure([flatten, height], FRAMES)["height"].result()["height"].tolist() == [
        *HEIGHTS
    ]


class RecentHeight(pyorch.Observable):
    class Options(pyorch.Observable.Options):
        last: int = 2

    def __init__(self):
        self.recent, self.seen = deque(maxlen=self.options.last), Counter()

    def add(self, frame):
        self.recent.append(frame.positions[:, 1].mean())
        self.seen[frame.count] += 1

    def scalars(self):
        return {"recent": (np.mean(self.recent), 0.5, True), "seen": self.seen[40]}


def test_a_class_is_staged_without_any_code_for_that(tmp_path):
    for number, frame in enumerate(FRAMES):
        staged = Measurement(RecentHeight, {"last": 3})
        if number:
            staged.load(tmp_path / "state.npz")
        staged.add(frame)
        staged.save(tmp_path / "state.npz")
    assert staged.name == "recent_height"
    assert staged.scalars()["recent"][:3] == (np.mean(HEIGHTS[3:]), 0.5, True)
    assert staged.result()["seen"].item() == 6
    with pytest.raises(PyorchError, match="options differ"):
        Measurement(RecentHeight).load(tmp_path / "state.npz")


def test_a_state_that_is_not_plain_data_fails_only_its_observable(tmp_path):
    class Keeper(pyorch.Observable):
        def add(self, frame):
            self.previous = frame

    measurement = pyorch.measure(Keeper, FRAMES)
    measurement.save(tmp_path / "state.npz")
    assert "'previous' holds a Frame" in str(measurement.failure)


def test_a_saved_measurement_of_version_1_continues():
    measurement = Measurement("dynamics")
    measurement.load(DATA / "formats" / "measurement-1.npz")
    assert measurement.frames == 3
    assert measurement.result()["msd"].tolist() == pytest.approx([1, 4])


def test_any_number_of_observables_take_one_pass():
    class Counted(FrameList):
        read = 0

        def frames(self, *chosen):
            for frame in super().frames(*chosen):
                self.read += 1
                yield frame

    source = Counted(FRAMES)
    found = pyorch.measure(["order", "clusters", "radial"], source, gap=0.3, r_max=2, stride=2)
    assert source.read == 3
    assert found["clusters"].result().frames.attrs["settings"]["gap"] == 0.3
    with pytest.raises(PyorchError, match="has the option 'gap'"):
        pyorch.measure(["order"], source, gap=0.3)


@pytest.mark.parametrize("what", ["order", "clusters", "radial", ["order", "defects"]])
def test_an_assumed_shape_is_said_once_and_stored(what):
    with pytest.warns(PyorchWarning, match="assumed") as caught:
        found = pyorch.measure(what, [frame.with_context(Context()) for frame in FRAMES])
    assert len(caught) == 1
    if what == "order":
        assert found.result().attrs["warnings"] == [str(caught[0].message)]
    with warnings.catch_warnings(action="error"):
        pyorch.measure(what, FRAMES)


def test_empty_frames_are_left_out_with_a_warning():
    empty = FRAMES[1].select(np.zeros(40, bool))
    with pytest.warns(PyorchWarning, match="2 of 4 frames hold no particles"):
        found = pyorch.find_clusters([empty, FRAMES[0], empty, FRAMES[2]])
    assert found.frames.equals(pyorch.find_clusters(FRAMES[:3:2]).frames)
    with pytest.raises(PyorchError, match="no frame holds a particle"):
        pyorch.find_clusters([empty])


@pytest.mark.parametrize("setting", ["pe", "kt", "propulsion", "propulsion_2"])
def test_a_mean_over_a_schedule_is_not_reliable_wherever_it_is_given(setting):
    def verdicts(values):
        pair = frame_of([(1, 1), (5, 5)], unit_vectors([0, 1]), Box.orthogonal(12, 12))
        frames = [replace(pair, step=n, values={setting: x}) for n, x in enumerate(values)]
        order = pyorch.measure("order", frames)
        return [
            order.scalars()["nematic"].reliable,
            pyorch.time_averages(order.result())["reliable"]["nematic"],
            pyorch.mean_field(frames)["energy_reliable"],
        ]

    with pytest.warns(PyorchWarning) as caught:
        assert all(verdicts([1, 1] * 25))
        assert not any(verdicts([1, 3] * 25))
    assert any(f"{setting} goes from 1 to 3" in str(each.message) for each in caught)


@pytest.mark.parametrize("setting", [{"force": [0, -1, 0]}, {"tumble": 2}, {"contact": "additive"}])
def test_pooling_runs_warns_of_any_physical_difference(setting):
    def run(frames=FRAMES[3:], **settings):
        dumped = pyorch.RunSettings(pe=4, phi=0.2, **settings).model_dump(mode="json")
        return pyorch.read(frames, context=replace(FRAMES[0].context, settings=dumped))

    with warnings.catch_warnings(action="error"):
        pyorch.radial_distribution(run(FRAMES[:3]), run(seed=2, time=3))
    with pytest.warns(PyorchWarning, match=f"differ in {next(iter(setting))},"):
        pyorch.radial_distribution(run(FRAMES[:3]), run(**setting))


CONFIGURED = """\
import json, pathlib
import neighbour
OPTIONS = {"height": 1}
UNUSED = 1

def configure(**options):
    OPTIONS.update(options)

configure(height=3)

def f(frame):
    from tools.deep import DEEP
    stored = json.loads((pathlib.Path(__file__).parent / "numbers.json").read_text())
    return OPTIONS["height"] + neighbour.value() + DEEP + stored
"""
PROJECT = {
    "mine.py": CONFIGURED,
    "neighbour.py": "from farther import FAR\ndef value():\n    return 10 + FAR\n",
    "farther.py": "FAR = 100",
    "tools/__init__.py": "",
    "tools/deep.py": "from .deeper import DEEP",
    "tools/deeper.py": "DEEP = 1000",
    "numbers.json": "10000",
}


def project(folder, file="", old="", new=""):
    """The key and the value of the observable, after an edit of one of its files."""
    (folder / "tools").mkdir(parents=True, exist_ok=True)
    for name, text in PROJECT.items():
        (folder / name).write_text(text.replace(old, new) if name == file else text)
    measurement = Measurement("mine.py:f", folder=folder)
    measurement.add(FRAMES[0])
    return measurement.key, measurement.scalars()["f"].value


@pytest.mark.parametrize(
    ("file", "old", "new", "rise"),
    [
        ("mine.py", "height=3", "height=4", 1),
        ("mine.py", "OPTIONS.update(options)", "pass", -2),
        ("neighbour.py", "10", "20", 10),
        ("farther.py", "100", "200", 100),
        ("tools/deeper.py", "1000", "2000", 1000),
        ("numbers.json", "1", "2", 10000),
        ("mine.py", "UNUSED = 1", "UNUSED = 2", 0),
        ("farther.py", "100", "100  # a comment", 0),
    ],
)
def test_the_key_changes_with_whatever_can_change_the_value(tmp_path, file, old, new, rise):
    key, value = project(tmp_path / "first")
    edited_key, edited_value = project(tmp_path / "first", file, old, new)
    assert (value, edited_value - value, edited_key != key) == (11113, rise, bool(rise))
    assert project(tmp_path / "copy") == (key, value)
    listed = local_files(tmp_path / "copy" / "mine.py")
    assert {str(each.relative_to(tmp_path / "copy")) for each in listed} == set(PROJECT)


def test_a_run_pooled_with_its_copy_or_extension_is_noticed(tmp_path):
    copy = pyorch.read(write_dump(tmp_path / "copy.dump", FRAMES[:4]), kappa=2)
    with pytest.warns(PyorchWarning, match="4 of 10 frames repeat"):
        pyorch.measure("radial", FRAMES, copy, r_max=3)
    order, again = (pyorch.measure("order", FRAMES) for _ in range(2))
    order.merge(again)
    assert "not independent" in order.scalars()["nematic"].note


def test_runs_from_one_start_are_noticed():
    def run(frames, path, start, *ancestors):
        origin = {"path": path, "start": start, "ancestors": [{"path": x} for x in ancestors]}
        return pyorch.read(frames, context=replace(PAPER, settings={"origin": origin}))

    first = run(FRAMES[:3], "a", "one")
    with warnings.catch_warnings(action="error"):
        pyorch.measure("radial", first, run(FRAMES[3:], "b", "other"), r_max=3)
    for second in (run(FRAMES[3:], "b", "one"), run(FRAMES[3:], "b", "other", "a")):
        with pytest.warns(PyorchWarning, match="began from the same frame"):
            pyorch.measure("radial", first, second, r_max=3)


@pytest.mark.parametrize("place", ["lib/site-packages", "target"])
def test_a_library_in_another_prefix_is_not_the_users_code(tmp_path, monkeypatch, place):
    (tmp_path / place / "library-1.dist-info").mkdir(parents=True)
    (tmp_path / place / "library.py").write_text("")
    monkeypatch.syspath_prepend(tmp_path / place)
    (tmp_path / "own.py").write_text("import library\ndef f(frame):\n    return 1\n")
    assert local_files(tmp_path / "own.py") == [tmp_path / "own.py"]


def test_a_file_that_an_observable_writes_is_none_of_its_inputs(tmp_path):
    code = "def f(frame):\n    open('log.txt', 'a').write(open('in.txt').read())\n"
    for name, text in {"own.py": code, "log.txt": "", "in.txt": ""}.items():
        (tmp_path / name).write_text(text)
    assert [file.name for file in local_files(tmp_path / "own.py")] == ["own.py", "in.txt"]


def test_an_attribute_may_have_the_name_of_a_newer_method():
    class Counting(pyorch.Series):
        def measure(self, frame):
            self.details = self.doubt = self.uncorrelated = [frame.count]
            return {"count": frame.count}

    found = pyorch.measure(Counting, [ideal_gas(1, 20, Box.orthogonal(10, 10))])
    assert (found.scalars()["count"].value, found.details()) == (20, {})
    assert list(found.result()["count"]) == [20]
