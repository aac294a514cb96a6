from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sweep.studies import SMALL, SMALL_TEXT

from pyorch import PyorchError, estimate_sweep
from pyorch.sweep.machine_options import SlurmOptions
from pyorch.sweep.study import load_study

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
        (SMALL_TEXT + "[[points]]\nbox = 13\n[[points]]\nbox = 14", "listed twice"),
        (SMALL_TEXT + "[[species]]\nname = 'a'\nkapa = 3", "line 6 .*'kappa'"),
        (SMALL_TEXT + "version = 2", "Upgrade"),
        ("pe = 4\nphi = 0.2\nbox = [12, 14]", "line 3 .*takes one value"),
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


@given(
    st.sampled_from(
        [*SMALL, "repeats", "points", "species", "force", "analysis", "slurm", "engine"]
    ),
    values,
)
def test_any_value_gives_a_study_or_a_message(key, value):
    try:
        assert load_study(SMALL | {key: value}).points
    except PyorchError as error:
        assert str(error).startswith("The study")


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
