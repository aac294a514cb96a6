import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sweep.studies import SMALL, SMALL_TEXT

from pyorch import PyorchError, PyorchWarning, estimate_sweep
from pyorch.sweep.study.grid import BLOCKS
from pyorch.sweep.study.loading import load_study
from pyorch.sweep.study.points import SettingsTable
from pyorch.sweep.study.sections import SlurmOptions

INPUTS = Path(__file__).parents[2] / "inputs"
PLAIN = "pe = [4]\nphi = [0.2]\nkappa = 3\ndt = 2e-5\nsample_every = 0.5\n"


def load(tmp_path, content):
    file = tmp_path / "study.toml"
    file.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_study(file)


@pytest.mark.parametrize(
    "typed",
    [
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace("\n", "\r\n").encode("utf-16"),
        PLAIN.encode("utf-16-be"),
        ("# für Müller\n" + PLAIN).encode("cp1252"),
        "Pe = 4.0\nΦ = 0.2\nκ = [3]\ndt = 0.00002\nSample-Every = [0.5]",
        PLAIN.replace(" ", "\N{NO-BREAK SPACE}"),
        "version = 1\ndt = 2E-05\nsample_every = 0.5\n[[points]]\nPE = 4\nphi = 0.2\nkappa = 3",
    ],
)
def test_ways_to_type_one_study(tmp_path, typed):
    assert load(tmp_path, typed).points == load(tmp_path, PLAIN).points


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("pe = 4\nphi = 0,2", r"line 2 .*decimals with a point"),
        ("pe = 4\nphi = [0,2]", r"line 2 .*greater than 0.*decimals with a point"),
        ("pe = [2,5, 7,5]\nphi = 0.2", "line 1 .*decimal commas"),
        ('pe = 4\nphi = "0,2"', "line 2 .*decimals with a point"),
        ("pe = 4\nphi = .2", "line 2 .*as in 0.25"),
        ("phi = 0.2\n\nPe = [4, -2]", "line 3 .*pe should be.*-2"),
        ("pe = 4\nphi = nan", "line 2"),
        (SMALL_TEXT + "initial_frame = inf", "line 6 .*initial_frame"),
        ("pe = 4\nphi = []", "phi has no values"),
        ("pe = 4", "phi is missing"),
        ("", "phi is missing"),
        ("pe = 4\nPe = 5\nphi = 0.2", "given twice"),
        (SMALL_TEXT + "repeat = 2", "line 6 .*Did you mean 'repeats'"),
        (SMALL_TEXT + "repeats = 0", "line 6 .*whole number"),
        (SMALL_TEXT + "ranks = 2", r"belongs in the section \[engine\]"),
        (SMALL_TEXT + "[analysis]\nseed = 2", "line 7 .*belongs at the top"),
        (SMALL_TEXT + "[slurm]\npartiton = 'a'", "line 7 .*'partition'"),
        (SMALL_TEXT + '[slurm]\naccount = "a\\nrm x"', "line 7 .*not a name"),
        (SMALL_TEXT + "[slurm]\nwall_time = '4h'", "line 7 .*not a time"),
        (SMALL_TEXT + "[analysis]\nr_max = 7", "line 7 .*half of box"),
        (SMALL_TEXT + "[analysis]\nangle_bins = 3000", "more than the limit"),
        (SMALL_TEXT + "[[points]]\npe = 2\n[[points]]\npe = 0", "line 9"),
        (SMALL_TEXT + "[[add]]\ntime = 1", r"listed twice.*\[\[override\]\]"),
        (SMALL_TEXT + "[[override]]\npe = 5\ntime = 1", "line 7 .*matches no point"),
        (SMALL_TEXT + "[[override]]\npe = 4", "line 7 .*changes nothing"),
        (SMALL_TEXT + "[[override]]\npe = 4\ntime = -1", "line 8 .*time should be"),
        ("pe = 4\ndensity = 0.2", "line 2 .*Did you mean 'phi'"),
        (SMALL_TEXT + "[analysis]\ng = False\n", "line 7 .*true or false, in lower case"),
        (SMALL_TEXT + "[analysis]\ng = False", "line 7 .*true or false, in lower case"),
        (SMALL_TEXT + "[analysis]\nobservables = ['cluster']", "line 7 .*no observable.*clusters"),
        (SMALL_TEXT + "[analysis]\nobservables = ['gone.py:f']", "line 7 .*Cannot read.*gone.py"),
        (SMALL_TEXT + "[analysis]\nobservables = [{name = 'clusters', gab = 1}]", "line 7 .*'gap'"),
        (SMALL_TEXT + "[analysis]\nobservables = [3]", "line 7 .*mine.py:height"),
        (SMALL_TEXT + "[refine]\nrounds = 2", "core_hours is missing"),
        (SMALL_TEXT + "[[species]]\nname = 'a'\nkapa = 3", "line 6 .*'kappa'"),
        (SMALL_TEXT + "version = 2", "Upgrade"),
        (SMALL_TEXT + "version = 0", "Write version = 1"),
        ("pe = 4\nphi = 0.2\nbox = 10000", "line 3 .*limit is 20,000,000"),
        (SMALL_TEXT + "repeats = 1000000000", "limit is 100,000"),
        (
            "".join(f"{axis} = {list(range(1, 2000))}\n" for axis in ("pe", "phi", "kappa")),
            "limit is 10,000",
        ),
    ],
)
def test_mistakes_name_their_place(tmp_path, text, message):
    with pytest.raises(PyorchError, match=message):
        load(tmp_path, text)


values = st.recursive(
    st.one_of(st.integers(), st.floats(), st.booleans(), st.text(max_size=4)),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["pe", "name", "g"]), inner)
    ),
    max_leaves=4,
)


@pytest.mark.filterwarnings("ignore::pyorch.PyorchWarning")
@given(
    st.sampled_from(
        [*SMALL, *BLOCKS, "repeats", "species", "force", "analysis", "slurm", "engine", "refine"]
    ),
    values,
)
def test_any_value_gives_a_study_or_a_message(key, value):
    try:
        assert load_study(SMALL | {key: value}).points
    except PyorchError as error:
        assert str(error).startswith("The study")


@pytest.mark.parametrize(
    ("changes", "axis", "endings"),
    [
        ({"box": [16, 24]}, "box", ["_box16", "_box24"]),
        ({"box": ["24x12", 16]}, "box", ["_box24x12", "_box16"]),
        ({"propulsion": [12, 24.5]}, "propulsion", ["_propulsion12", "_propulsion24.5"]),
        ({"torque": [-1, 0]}, "torque", ["_torque-1", "_torque0"]),
        ({"force": [[0, -1], [0, -2]]}, "force", ["_force0_-1_0", "_force0_-2_0"]),
        ({"walls": ["y", "cavity"]}, "walls", ["_wallsy", "_wallscavity"]),
        ({"dt": ["auto", 1e-5]}, "dt", ["_dtauto", "_dt1e-05"]),
        ({"time": [1, 2]}, "time", ["_time1", "_time2"]),
        (
            {"species": [{"name": "a", "fraction": [0.25, 3]}, {"name": "b"}]},
            "fraction_a",
            ["_fraction_a0.25", "_fraction_a3"],
        ),
    ],
)
def test_any_setting_is_an_axis(changes, axis, endings):
    points = load_study(SMALL | changes).points
    assert [point.name for point in points] == [f"pe4_phi0.2_kappa2{end}" for end in endings]
    assert SettingsTable([point.settings for point in points]).axes() == [axis]


def test_users_text_makes_safe_and_distinct_folder_names():
    species = [{"name": "../$x y", "kappa": [1, 3]}, {"name": "b"}]
    points = load_study(
        SMALL | {"pe": ["ramp(0:4, 1:8)", "ramp(0:4, 1:9)"], "species": species}
    ).points
    names = {point.name for point in points}
    assert len(names) == 4
    assert all(re.fullmatch(r"[a-z0-9_.+-]+", name) for name in names)


def test_points_replace_a_grid_with_a_warning_and_add_and_override_keep_it(tmp_path):
    def times(text):
        points = load(tmp_path, "pe = [4, 8]\nphi = [0.2, 0.3]\ntime = 5\n" + text).points
        return {(p.settings.pe, p.settings.phi): (p.settings.time, p.repeats) for p in points}

    grid = times("")
    with pytest.warns(
        PyorchWarning, match=r"line 4 .*4 of its 4 points.*\[\[add\]\].*\[\[override"
    ):
        assert times("[[points]]\npe = 16\nphi = 0.5") == {(16, 0.5): (5, 1)}
    assert times("[[add]]\npe = 16\nphi = 0.5") == grid | {(16, 0.5): (5, 1)}
    changed = times("[[override]]\npe = 8.0\nphi = 0.3\ntime = 9\nrepeats = 2")
    assert changed == grid | {(8, 0.3): (9, 2)}
    row = times("[[override]]\npe = 4\nkappa = 2\ntime = 9")
    assert row == grid | {(4, 0.2): (9, 1), (4, 0.3): (9, 1)}


def test_seeds_are_distinct_and_do_not_depend_on_the_grid():
    def seeds(**changes):
        points = load_study(SMALL | changes).points
        return {
            (p.name, n): p.run_settings(n).seed for p in points for n in range(1, p.repeats + 1)
        }

    large = seeds(pe=np.arange(1, 11), phi=[0.1, 0.2], kappa=[1, 2], repeats=5)
    assert len(set(large.values())) == 200
    assert seeds(repeats=2).items() <= large.items()
    assert not set(seeds(seed=2, repeats=5).values()) & set(large.values())


def test_points_of_one_state_share_a_seed_unless_an_override_gives_another():
    def seeds(**changes):
        points = load_study(SMALL | {"box": [16, 24]} | changes).points
        assert SettingsTable([point.settings for point in points]).axes() == ["box"]
        return {point.run_settings(1).seed for point in points}

    assert len(seeds()) == 1
    assert len(seeds(override={"box": 24, "seed": 2})) == 2


def test_the_aspect_ratio_of_a_species_enters_the_seeds():
    species = [{"name": "a", "kappa": [1, 2, 3]}, {"name": "b"}]
    points = load_study(SMALL | {"species": species}).points
    assert len({point.run_settings(1).seed for point in points}) == 3


def test_relative_programs_are_found_from_wherever_a_job_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "build").mkdir()
    (tmp_path / "lammps").mkdir()  # a folder, and not the program of that name on the PATH
    (tmp_path / "build/lmp").touch()
    engine = load_study(SMALL | {"engine": {"lmp": "build/lmp", "plugin": "build"}}).engine
    assert (engine.lmp, engine.plugin) == (f"{tmp_path}/build/lmp", f"{tmp_path}/build")
    assert load(tmp_path, SMALL_TEXT + "[engine]\nlmp = 'lammps'").engine.lmp == "lammps"
    monkeypatch.chdir("/")
    engine = load(
        tmp_path, SMALL_TEXT + "[engine]\nlmp = './lmp -sf omp'\nlauncher = './go'"
    ).engine
    assert (engine.lmp, engine.launcher) == (f"{tmp_path}/lmp -sf omp", f"{tmp_path}/go")


@pytest.mark.parametrize(
    ("text", "seconds"),
    [(90, 5400), ("1:30", 90), ("2:00:05", 7205), ("1-2", 93600), ("1-0:30", 88200)],
)
def test_wall_times_as_sbatch_reads_them(text, seconds):
    assert SlurmOptions(wall_time=text).wall_seconds == seconds


@pytest.mark.parametrize("file", sorted(INPUTS.glob("*.toml")), ids=lambda file: file.name)
def test_the_shipped_studies_load_and_a_dry_run_writes_nothing(file, tmp_path):
    cost = estimate_sweep(file, tmp_path / "out")
    assert cost.core_hours > 0
    assert not (tmp_path / "out").exists()
    if "pair-distribution" in file.name:
        assert cost.kept_bytes + cost.runs * cost.bytes_per_running < 2e9
