import numpy as np
import pytest
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgba
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import fastmi
from fastmi import report
from fastmi.data.positions import scalp_position

MOTOR = [row + side for row in ("FC", "C", "CP") for side in ("3", "1", "z", "2", "4")]


@pytest.fixture
def ax():
    return Figure().add_subplot()


def dots(ax, filled):
    return np.array(
        [
            point
            for c in ax.collections
            if isinstance(c, PathCollection)
            for point, face in zip(
                c.get_offsets(),
                np.broadcast_to(c.get_facecolors(), (len(c.get_offsets()), 4)),
                strict=True,
            )
            if (tuple(face) != to_rgba("white")) == filled and not np.ma.is_masked(point)
        ]
    ).reshape(-1, 2)


@pytest.mark.parametrize(("n", "k", "axis"), [(1, 8, 0), (6, 3, 1), (1030, 8, 0)])
def test_scores_are_filled_above_their_own_band(ax, n, k, axis):
    rng = np.random.default_rng(0)
    accuracy, high = rng.uniform(0.4, 0.9, (n, k)), rng.uniform(0.55, 0.7, n)
    accuracy[0, 0] = np.nan
    names = list(map(str, range(max(n, k))))
    report.plot_scores(ax, accuracy, names[:n], names[:k], np.c_[1 - high, high])
    for filled, chosen in ((True, accuracy > high[:, None]), (False, accuracy <= high[:, None])):
        assert_array_equal(np.sort(dots(ax, filled)[:, axis]), np.sort(accuracy[chosen]))


def test_protocol_bars_follow_their_labels(ax):
    report.plot_protocols(
        ax, ["LDA"], published=[np.nan], protocol=[0.78], shuffled=[0.8], held_out=[0.49]
    )
    width = {round(bar.get_center()[1]): bar.get_width() for bar in ax.patches}
    shown = {t.get_text(): width[t.get_position()[1]] for t in ax.get_yticklabels()}
    assert shown == pytest.approx(
        {"Published": 0, "Paper's protocol": 0.78, "Shuffled labels": 0.8, "Held out": 0.49}
    )
    assert [t.get_text() for t in ax.texts][:4] == ["–", "78.0%", "80.0%", "49.0%"]


def test_a_published_range_is_drawn_from_its_low_to_its_high_end(ax):
    report.plot_protocols(
        ax, ["LDA"], published=[(0.59, 0.91)], protocol=[0.7], shuffled=[0.6], held_out=[0.5]
    )
    first_row = [bar for bar in ax.patches if round(bar.get_center()[1]) == 0]
    spans = [(bar.get_x(), bar.get_x() + bar.get_width()) for bar in first_row]
    np.testing.assert_allclose(spans, [(0, 0.59), (0.59, 0.91)])
    assert ax.texts[0].get_text() == "59–91%"


@pytest.mark.parametrize("planted", ["C3", "FC2", "CP4"])
def test_scalp_map_peaks_at_the_planted_electrode(ax, planted):
    report.plot_scalp(ax, [name == planted for name in MOTOR], MOTOR)
    (image,) = ax.images
    field, (left, right, _, _) = image.get_array(), image.get_extent()
    steps = np.linspace(left, right, len(field))
    row, column = np.unravel_index(field.argmax(), field.shape)
    assert image.origin == "lower"
    assert np.hypot(*np.subtract((steps[column], steps[row]), scalp_position(planted))) < 0.05
    assert ax.texts[0].get_text() == planted


@pytest.mark.parametrize(("channels", "placed"), [(["C3", "C4", "x"], 2), (["x", "y", "z"], 0)])
def test_few_or_unknown_electrodes_are_not_interpolated(ax, channels, placed):
    report.plot_scalp(ax, [0, 0, 1], channels)
    assert not ax.images
    assert sum(len(c.get_offsets()) for c in ax.collections) == placed
    assert ax.texts[-1].get_text() == f"{3 - placed} of 3 not placed"


@pytest.mark.parametrize(("chosen", "marked"), [(None, [5, 30]), ((0, 20), [0, 20])])
def test_window_map_marks_the_choice_and_blanks_gaps(ax, chosen, marked):
    index = [[3, 2, np.nan], [np.inf, 4, 1]]
    report.plot_window_map(ax, [0, 5], [10, 20, 30], index, chosen=chosen)
    assert_array_equal(ax.lines[0].get_xydata(), [marked])
    assert_array_equal(ax.collections[0].get_array().mask, ~np.isfinite(index).T)


def test_erd_maps_fade_what_is_not_significant_and_outline_the_rest(ax):
    maps = fastmi.erd_maps(fastmi.simulate(n_trials=8), channels=["C3", "C4"], permutations=1)
    maps.change[:], maps.p_value[:] = -0.8, 1
    maps.p_value[0, 1, 6:9, 20:30] = 0.01  # 10 to 12 Hz, 0.5 to 1.4 s
    figure = ax.figure
    report.plot_erd_maps(ax, maps)
    *others, bar = figure.axes
    panel = others.pop(1)
    assert panel.get_title() == "C4" and others[0].get_ylabel().startswith("left")
    red, _, blue = np.moveaxis(panel.images[0].get_array()[..., :3], -1, 0)
    assert (blue > red).all()
    assert_array_equal(red < 0.5, maps.significant[0, 1])
    outline = panel.lines[0].get_xydata()
    assert_allclose([np.nanmin(outline, 0), np.nanmax(outline, 0)], [[0.45, 9.5], [1.45, 12.5]])
    assert not any(len(other.lines[0].get_xdata()) for other in others)
    assert bar.get_ylim() == (-0.8, 0.8)


class Slanted:
    def predict_proba(self, X):
        p = 1 / (1 + np.exp(X[:, 1] - 2 * X[:, 0] - 1))
        return np.c_[1 - p, p]


def test_boundary_lies_where_the_model_is_undecided(ax):
    X = np.random.default_rng(0).normal(size=(40, 2))
    report.plot_decision_boundary(ax, Slanted(), X, ["a", "b"] * 20)
    line = next(c for c in ax.collections if isinstance(c, ContourSet) and not c.filled)
    assert_allclose(Slanted().predict_proba(line.get_paths()[0].vertices), 0.5, rtol=1e-9)


@pytest.mark.parametrize(
    "plot", [report.plot_erd, report.plot_time_course, report.plot_electrode_curve]
)
def test_curves_are_drawn_in_order_of_x(ax, plot):
    plot(ax, [64, 2, 8], [[0.9, 0.5, 0.7]], ["a"])
    assert_array_equal(ax.lines[0].get_xydata(), [[2, 0.5], [8, 0.7], [64, 0.9]])


@pytest.mark.parametrize(
    ("plot", "arguments", "message"),
    [
        (report.plot_scores, ([[60.0]], ["s"], ["r"], (0.4, 0.6)), "fractions"),
        (report.plot_scores, ([[0.6]], ["s", "t"], ["r"], (0.4, 0.6)), r"shape \(2, 1\)"),
        (report.plot_scores, ([[0.6]], ["s"], ["r"], (0.4, np.nan)), "band"),
        (report.plot_scalp, ([np.nan], ["C3"]), "NaN"),
        (report.plot_window_map, ([0], [1], [[np.nan]]), "no finite value"),
        (report.plot_window_map, ([1, 0], [1], [[1], [2]]), "increasing"),
        (report.plot_decision_boundary, (Slanted(), np.ones((2, 3)), [0, 1]), "shape"),
        (report.plot_erd, ([], [[]], ["a"]), "empty"),
        (report.plot_erd_maps, (np.ones((2, 2)),), "fastmi.erd_maps"),
    ],
)
def test_bad_input_is_refused(ax, plot, arguments, message):
    with pytest.raises(ValueError, match=message):
        plot(ax, *arguments)
