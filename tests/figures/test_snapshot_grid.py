"""The report's snapshots stand at their own points."""

import io

import pandas as pd
from PIL import Image

from pyorch.figures.plane import Plane
from pyorch.figures.report.points import PointImages, plot_snapshot_grid, plot_snapshot_row

POINTS = pd.DataFrame({"point": list("abc"), "pe": [16, 2, 2], "phi": [0.1, 0.4, 0.1]})


def grey(level):
    stream = io.BytesIO()
    Image.new("L", (2, 2), level).save(stream, "png")
    return stream.getvalue()


IMAGES = PointImages({"a": grey(10), "b": grey(20)}, shows_directions=False)


def test_the_grid_places_each_snapshot_and_explains_each_gap():
    axes = plot_snapshot_grid(Plane(POINTS), IMAGES).axes[0]
    pe, phi = ([tick.get_text() for tick in x.get_ticklabels()] for x in (axes.xaxis, axes.yaxis))
    placed = {
        (pe[round(image.get_extent()[0])], phi[round(image.get_extent()[2])]): image.get_array()
        for image in axes.images
    }
    assert {place: pixels[0, 0] for place, pixels in placed.items()} == {
        ("16", "0.1"): 10,
        ("2", "0.4"): 20,
    }
    gaps = {text.get_position(): text.get_text() for text in axes.texts}
    assert gaps == {(0, 0): "no result", (1, 1): "not\nsimulated"}


def test_a_row_is_in_the_order_of_its_axis():
    first, second = plot_snapshot_row(POINTS[:2], "pe", IMAGES).axes[:2]
    assert first.get_title().endswith("= 2") and second.get_title().endswith("= 16")
    assert [axes.images[0].get_array()[0, 0] for axes in (first, second)] == [20, 10]
