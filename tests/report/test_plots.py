import io
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

from simstudy import DataError, SettingError, report
from simstudy.report.formats.images import figure_files, palette_png
from simstudy.report.plots.style import new_figure

OF_SUMMARIES = ("nested_loop_plot", "lollipop_plot", "box_plot", "heat_map", "sample_size_plot")
OF_REPLICATES = ("zip_plot", "estimates_plot", "density_plot", "qq_plot")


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
@pytest.mark.parametrize("name", [*OF_SUMMARIES, *OF_REPLICATES])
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


def test_a_png_keeps_a_colour_that_few_pixels_have():
    figure = Figure(figsize=(2, 2))
    figure.add_subplot().plot([0.5], [0.5], "s", color="#b2182b", markersize=1.5)
    image = Image.open(io.BytesIO(palette_png(figure))).convert("RGB")
    assert image.getpixel((0, 0)) == (255, 255, 255)
    assert np.abs(np.array(image, int) - (0xB2, 0x18, 0x2B)).max(axis=2).min() <= 8


def test_saving_again_moves_nothing_and_embeds_truetype_outlines():
    figure, ((ax,),) = new_figure(size=(3, 2))
    ax.set(xlabel="Across", ylabel="Up", title="fi φ")
    figure.set_dpi(150)
    figure.draw_without_rendering()
    labels = ax.xaxis.label, ax.yaxis.label
    before = [label.get_window_extent().extents for label in labels]
    files = figure_files(figure)
    after = [label.get_window_extent(figure.canvas.get_renderer()).extents for label in labels]
    np.testing.assert_allclose(after, before, atol=4)
    assert figure_files(figure) == files
    assert b"/FontFile2" in files["pdf"]
    assert b"/Type3" not in files["pdf"]


def test_figures_save_as_png_pdf_and_svg(summary):
    figure = report.lollipop_plot(summary[summary["cell"] == "c0"])
    for ending, start in (("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")):
        figure.savefig(buffer := io.BytesIO(), format=ending)
        assert buffer.getvalue().startswith(start)
    assert b"<script" not in buffer.getvalue()


@pytest.mark.parametrize("name", [*OF_SUMMARIES, *OF_REPLICATES])
def test_a_plot_keeps_to_the_users_axes_and_takes_their_labels(name, study):
    figure = Figure()
    other, ax = figure.subplots(1, 2)
    labels = {"title": "A $title$", "xlabel": "Across", "ylabel": "Up"}
    data = study[: 1 if name in OF_SUMMARIES else 2]
    assert getattr(report, name)(*data, ax=ax, **labels) is figure
    assert ax.has_data()
    assert not other.has_data()
    assert all(each.get_position().x0 > 0.5 for each in figure.axes[1:])
    assert (ax.get_ylabel(), figure.get_suptitle(), figure.legends) == ("Up", "", [])
    assert "Across" in [each.get_xlabel() for each in figure.axes]
    assert r"A \$title\$" in [ax.get_title().partition("\n")[0], *(t.get_text() for t in ax.texts)]


def test_a_fits_series_is_drawn_on_the_users_axes():
    from simstudy.models import ar

    y = np.random.default_rng(4).normal(size=50)
    ax = Figure().add_subplot()
    figure = report.fitted_plot(ar.fit(y, p=1), ax=ax, title="Mine", xlabel="Year")
    assert (figure.axes, ax.get_title(), ax.get_xlabel()) == ([ax], "Mine", "Year")
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), y)


def test_names_and_colours_are_the_users(summary):
    keys = {"names": {"mu": r"$\mu$", "=1+1": "Mine"}, "math": True, "colours": {"=1+1": "navy"}}
    figure = report.nested_loop_plot(summary, **keys)
    assert figure.get_suptitle() == r"Bias of $\mu$"
    place = [text.get_text() for text in figure.legends[0].texts].index("Mine")
    assert figure.axes[0].lines[place].get_color() == "navy"


@pytest.mark.parametrize(("measure", "centre"), [("mean", -3.4), ("bias", 0), ("rmse", 0.001)])
def test_a_colour_scale_does_not_magnify_a_gap_below_the_mcse(summary, measure, centre):
    values = centre + np.linspace(0, 0.011, len(summary))
    rows = summary.assign(**{measure: values, f"{measure}_mcse": 0.012})
    norm = report.heat_map(rows, measure, x="n", y="sd").axes[0].images[0].norm
    assert norm(values.max()) - norm(values.min()) < 0.2


def test_coverage_bars_end_at_one_and_too_little_is_red(summary):
    rows = summary.assign(cover=np.where(summary["n"] == 20, 0.7, 0.99), cover_mcse=0.02)
    bars = report.lollipop_plot(rows, "cover").axes[0].containers[0].lines[2][0].get_segments()
    assert np.max(np.array(bars)[:, :, 0]) == 1
    red, _, blue, _ = report.heat_map(rows, "cover").axes[0].images[0].to_rgba(0.7)
    assert red > blue


def test_every_sample_size_is_labelled(rejections):
    sizes = [10, 50, 100, 500, 1000, 2000]
    figure = report.sample_size_plot(rejections.assign(n=np.repeat(sizes, 2), delta=0), "mean")
    assert [text.get_text() for text in figure.axes[0].get_xticklabels()] == list(map(str, sizes))


def test_power_curves_start_at_the_null_and_size_plots_keep_to_it(rejections):
    power, size = report.power_plot(rejections), report.size_plot(rejections)
    assert power.axes[1].lines[0].get_xydata().tolist() == [[0, 0.06], [0.5, 0.6], [1, 1]]
    assert size.axes[0].lines[0].get_xydata().tolist() == [[20, 0.05], [80, 0.06]]
    for figure in (power, size):
        assert list(figure.axes[0].lines[-1].get_ydata()) == [0.05, 0.05]
        assert "nominal 5%" in drawn_text(figure)


def test_a_test_keeps_its_colour_in_a_size_plot(rejections):
    among_others = rejections.astype({"estimator": pd.CategoricalDtype(["ls", "t", "sign"])})
    power, size = (plot(among_others).axes[0] for plot in (report.power_plot, report.size_plot))
    assert size.lines[0].get_color() == power.lines[0].get_color()


def test_a_plot_of_a_reject_score_does_not_pool_its_cells(rejections):
    score = rejections.drop(columns=["null", "reject0.05"]).assign(parameter="reject")
    figure = report.lollipop_plot(score, "mean", by="n")
    assert figure.axes[0].lines[0].get_xdata().tolist() == [0.05, 0.4, 1, 0.06, 0.6, 1]
    assert figure.get_suptitle() == "Rejection rate"
    assert list(report.power_plot(score, alpha=0.1).axes[0].lines[-1].get_ydata()) == [0.1, 0.1]


@pytest.mark.parametrize("show", ["values", "sides"])
def test_selection_bars_are_the_shares(orders, show):
    figure = report.selection_plot(orders, show=show)
    boxes = [path.get_extents() for bars in figure.axes[0].collections for path in bars.get_paths()]
    pieces = sorted((round(box.y0), box.x0, box.width) for box in boxes)
    expected = [(0, 0, 0.2), (0, 0.2, 0.7), (0, 0.9, 0.1), (1, 0, 0.75), (1, 0.75, 0.25)]
    np.testing.assert_allclose(pieces, expected)
    assert ("the true value" if show == "values" else "under") in drawn_text(figure)


def test_a_density_and_a_qq_plot_are_scipys(study):
    from scipy import stats

    summary, replicates = study
    own = replicates[replicates["estimator"] == summary["estimator"].iloc[0]]
    sample = own.query("cell == 'c0'")["mu"].to_numpy()
    x, y = report.density_plot(summary, replicates, cells="c0").axes[0].lines[0].get_data()
    width = 0.9 * min(sample.std(), stats.iqr(sample) / 1.34) * len(sample) ** -0.2
    np.testing.assert_allclose(
        y, stats.gaussian_kde(sample, width / sample.std(ddof=1))(x), atol=0.01
    )
    x, y = report.qq_plot(summary, replicates, cells="c0").axes[0].lines[0].get_data()
    np.testing.assert_allclose(x, stats.norm.ppf((np.arange(60) + 0.5) / 60))
    np.testing.assert_allclose(y, np.sort(stats.zscore(sample, ddof=1)))


def test_box_plots_of_replicates_share_one_scale(study):
    summary, replicates = study
    wild = replicates.assign(mu=replicates["mu"].mask(replicates.index == 0, 1e6))
    assert {ax.get_xscale() for ax in report.estimates_plot(summary, wild).axes} == {"symlog"}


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
