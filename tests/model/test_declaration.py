import pydoc
from typing import Literal

import pytest
import typer
from pydantic import Field
from typer.testing import CliRunner

from pyorch import RunSettings, Species
from pyorch.cli.flags import given, with_flags
from pyorch.cli.main import app
from pyorch.model.declaration import (
    PLAIN,
    axis_values,
    declared,
    lacking,
    markdown_table,
    setting_text,
)
from pyorch.model.settings import departures, non_uniform
from pyorch.model.validation import Checked, SettingError


class Extended(RunSettings):
    """Settings with one field more."""

    side_wind: float = Field(default=2.5, ge=0, description="A wind from the side.")


def test_a_field_alone_makes_a_flag_an_axis_and_a_row_of_the_manual():
    tool, made = typer.Typer(rich_markup_mode=None), []

    @tool.command()
    @with_flags(Extended)
    def command(**values):
        made.append(Extended(**given(values)))

    CliRunner().invoke(tool, ["--pe", "4", "--phi", "0.2", "--side-wind", "7"])
    assert made == [Extended(pe=4, phi=0.2, side_wind=7)]
    assert made[0].model_fields_set == {"pe", "phi", "side_wind"}
    assert "A wind from the side.  [default: 2.5]" in CliRunner().invoke(tool, ["--help"]).output
    assert axis_values(Extended, "side_wind", [1, 2]) == [1, 2]
    assert "| `side_wind` | `NUMBER` | 2.5 | A wind from the side. |" in markdown_table(Extended)
    assert "side_wind: A wind from the side." in Extended.__doc__


def test_switches_and_choices():
    class Options(Checked):
        loud: bool = True
        mode: Literal["a", "b"] = "a"

    tool, made = typer.Typer(), []
    tool.command()(with_flags(Options)(lambda **values: made.append(given(values))))
    CliRunner().invoke(tool, ["--no-loud"])
    assert made == [{"loud": False}]
    assert r"`a\|b`" in markdown_table(Options)


@pytest.mark.parametrize("kind", [RunSettings, Species])
def test_every_setting_says_what_it_is(kind):
    assert [each.name for each in declared(kind) if not each.help] == []


@pytest.mark.parametrize(
    ("name", "value", "count"),
    [
        ("box", [16, 24], 2),
        ("box", "96x24", 1),
        ("box", ["96x24", 16, [32, 16]], 3),
        ("force", [0, -1], 1),
        ("force", [[0, -1], [0, -2], [0, -3]], 3),
        ("force", ["0,-1", "0,-2", "0,-3"], 3),
        ("friction", [1, 2, 3], 1),
        ("species", [{"name": "a"}, {"name": "b", "friction": [1, 1, 1]}], 1),
        ("species", ["a", "b:kappa=3"], 1),
        ("species", {"name": "a"}, 1),
        ("species", [[{"name": "a"}], [{"name": "b"}]], 2),
        ("obstacles", [[4, 4, 1], [9, 9, 2]], 1),
        ("obstacles", ["none", "square:spacing=8,radius=1"], 2),
        ("propulsion", [12, "24*x/Lx"], 2),
        ("propulsion", [[12, 24], [24, 12]], 1),
        ("walls", ["y", "none"], 2),
    ],
)
def test_a_list_is_an_axis_unless_it_is_one_value(name, value, count):
    values = axis_values(RunSettings, name, value)
    assert len({RunSettings(pe=4, phi=0.2, **{name: each}) for each in values}) == count


@pytest.mark.parametrize(
    ("wrong", "right"),
    [("density", "phi"), ("Temperature", "kt"), ("aspect-ratio", "kappa"), ("timestepp", "dt")],
)
def test_a_wrong_name_leads_to_the_right_one(wrong, right):
    with pytest.raises(SettingError, match=f"Did you mean '{right}'"):
        RunSettings(pe=4, **{wrong: 1})
    assert f"Did you mean '--{right}'" in str(
        CliRunner().invoke(app, ["run", f"--{wrong}"]).exception
    )


def test_a_name_that_is_near_nothing_gets_the_list():
    with pytest.raises(SettingError, match="Choose from pe, phi"):
        RunSettings(viscosity=1)


def test_long_values_are_short_as_text_and_still_differ():
    first, second = (setting_text("x" * 500 + last) for last in "ab")
    assert first != second and len(first) < 50


@pytest.mark.parametrize(
    ("changes", "departs", "uneven"),
    [
        ({"kappa": 3, "propulsion": 9, "dt": "auto", "initial": "aligned", "seed": 5}, [], []),
        ({"body": "rod", "tumble": 1}, ["body", "tumble"], []),
        ({"pe": "ramp(0:4, 9:8)"}, ["pe"], []),
        ({"propulsion": "exp(-t)"}, ["propulsion"], []),
        ({"propulsion": "24*x/Lx", "walls": "y"}, ["propulsion", "walls"], ["propulsion", "walls"]),
        ({"species": ["a", "b:propulsion=y"]}, ["species"], ["species"]),
    ],
)
def test_the_fields_say_how_a_run_leaves_the_papers_model(changes, departs, uneven):
    run = RunSettings(**{"pe": 4, "phi": 0.2} | changes)
    for each in (run, run.context().settings):
        assert (departures(each), non_uniform(each)) == (departs, uneven)


def test_a_new_field_is_not_plain_unless_it_says_so():
    class Longer(RunSettings):
        stickiness: float = 0.0

    stored = [Longer(pe=4, phi=0.2, stickiness=value).model_dump(mode="json") for value in (0, 1)]
    assert [lacking(Longer, each, PLAIN) for each in stored] == [[], ["stickiness"]]


def test_help_shows_the_settings_and_not_pydantic():
    text = pydoc.plain(pydoc.render_doc(RunSettings))
    assert "kappa: Aspect ratio" in text
    assert not any(noise in text for noise in ("Annotated", "model_validate", "__pydantic"))
