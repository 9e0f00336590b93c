import io
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

from simstudy import DataError, SettingError, report

OF_SUMMARIES = ("nested_loop_plot", "lollipop_plot", "box_plot", "heat_map", "sample_size_plot")


def drawn_text(figure):
    """Every label that is drawn, after checking that none is cut off or lies on another."""
    drawn = {}
    original = Text.draw

    def record(text, renderer):
        original(text, renderer)
        if text.get_visible() and text.get_text():
            drawn[id(text)] = text.get_text(), text.get_window_extent(renderer).padded(-1)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", record)
        FigureCanvasAgg(figure).draw()
    for label, box in drawn.values():
        assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max), label  # noqa: PT018
    for (one, first), (other, second) in combinations(drawn.values(), 2):
        assert not first.overlaps(second), (one, other)
    return "\n".join(label for label, _ in drawn.values()).replace(r"\$", "$")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [*OF_SUMMARIES, "zip_plot", "estimates_plot"])
def test_every_name_is_drawn_as_text_and_nothing_collides(name, study, hostile):
    figure = getattr(report, name)(*study[: 1 if name in OF_SUMMARIES else 2])
    text = drawn_text(figure)
    for estimator in hostile:
        assert estimator[:8] in text


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", OF_SUMMARIES)
def test_7200_cells_stay_readable_and_say_what_was_pooled(name, large):
    text = drawn_text(getattr(report, name)(large))
    assert ("7,200 cells" if name == "box_plot" else "averaged over") in text


def test_pooling_keeps_the_factors_that_matter(large):
    assert report.heat_map(large).get_suptitle().endswith("averaged over a, b, second")


def test_nested_loop_steps_are_the_cells_in_the_order_asked_for(summary):
    by = ["<b>", "n", "sd"]
    line = report.nested_loop_plot(summary, "rmse", by=by).axes[0].lines[0]
    own = summary[summary["estimator"] == summary["estimator"].iloc[0]]
    np.testing.assert_allclose(line.get_ydata()[::2], own.sort_values(by)["rmse"])


def test_lollipop_bars_are_95_percent_monte_carlo_intervals(summary):
    one = summary[summary["cell"] == "c0"]
    ax = report.lollipop_plot(one).axes[0]
    bars = [container.lines[2][0].get_segments()[0][:, 0] for container in ax.containers]
    expected = one["bias"].to_numpy()[:, None] + np.outer(one["bias_mcse"], [-1.96, 1.96])
    np.testing.assert_allclose(bars, expected, atol=1e-5)


def test_heat_map_tiles_are_means_over_the_other_factor(summary):
    ax = report.heat_map(summary, "rmse", x="n", y="sd").axes[0]
    own = summary[summary["estimator"] == summary["estimator"].iloc[0]]
    np.testing.assert_allclose(ax.images[0].get_array(), own.pivot_table("rmse", "sd", "n"))


@pytest.mark.parametrize(("measure", "slope"), [("rmse", -0.5), ("mse", -1)])
def test_the_guide_has_the_slope_of_a_root_n_estimator(summary, measure, slope):
    x, y = report.sample_size_plot(summary, measure).axes[0].lines[-1].get_data()
    np.testing.assert_allclose(np.diff(np.log(y)) / np.diff(np.log(x)), slope)


def test_zip_plot_covers_as_the_summary_does_and_omits_failures(study):
    summary, replicates = study
    failed = replicates.assign(status="singular", mu=99.0, replicate=replicates["replicate"] + 60)
    figure = report.zip_plot(summary, pd.concat([replicates, failed]), cells="c8")
    for ax, cover in zip(figure.axes, summary.query("cell == 'c8'")["cover"], strict=True):
        covers = [s[0, 0] <= 0 <= s[1, 0] for s in ax.collections[0].get_segments()]
        assert np.mean(covers) == pytest.approx(cover)
        assert covers == sorted(covers, reverse=True)


def test_an_estimator_keeps_its_colour_where_another_is_absent(summary):
    partial = pd.concat([summary, summary[summary["estimator"] == "=1+1"].assign(parameter="nu")])
    place = list(summary["estimator"].unique()).index("=1+1")
    alone, among = (report.nested_loop_plot(partial, "bias", p).axes[0] for p in ("nu", "mu"))
    assert alone.lines[0].get_color() == among.lines[place].get_color()


@pytest.mark.parametrize("measure", ["bias", "rmse"])
def test_one_explosive_cell_does_not_flatten_the_rest(summary, measure):
    wild = summary.copy()
    wild.loc[[3, 9], measure] = [1e12, np.inf]
    figure = report.nested_loop_plot(wild, measure)
    assert "log scale" in drawn_text(figure)


def test_figures_save_as_png_pdf_and_svg(summary):
    figure = report.lollipop_plot(summary[summary["cell"] == "c0"])
    for ending, start in (("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")):
        figure.savefig(buffer := io.BytesIO(), format=ending)
        assert buffer.getvalue().startswith(start)
    assert b"<script" not in buffer.getvalue()


def test_mistakes_are_named(study):
    summary, replicates = study
    with pytest.raises(SettingError, match="measure='bais'.*did you mean bias"):
        report.box_plot(summary, "bais")
    with pytest.raises(SettingError, match="parameter='nu'.*one of mu"):
        report.heat_map(summary, "bias", "nu")
    with pytest.raises(SettingError, match="size='<b>'"):
        report.sample_size_plot(summary, size="<b>")
    with pytest.raises(SettingError, match="cells='c99'"):
        report.zip_plot(summary, replicates, cells="c99")
    with pytest.raises(DataError, match="no value of exact"):
        report.lollipop_plot(summary, "exact")
    with pytest.raises(DataError, match="columns cell"):
        report.lollipop_plot(summary.drop(columns="cell"))
    with pytest.raises(DataError, match="several rows"):
        report.lollipop_plot(pd.concat([summary, summary]))
