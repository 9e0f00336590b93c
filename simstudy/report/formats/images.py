"""A figure as PNG, PDF and SVG, with its layout worked out only once."""

import io
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

_MOST_COLOURS = 2**15
#: A font's tables for choosing, placing and naming glyphs. A PDF has them placed, by number.
_UNUSED_TABLES = ("GSUB", "GPOS", "GDEF", "MATH", "kern", "post")


def figure_files(
    figure: Figure, formats: Iterable[str] = ("png", "pdf"), dpi: int = 150
) -> dict[str, bytes]:
    """A figure's content in each format. The same figure always gives the same bytes.

    The figure's layout is fixed from then on.
    """
    for ax in figure.axes:
        _spare_measuring(ax)
    png = palette_png(figure, dpi)
    for ax in figure.axes:
        _fix_label(ax.xaxis)
        _fix_label(ax.yaxis)
    # With any layout engine, even "none", `savefig` draws twice. None means the rc's choice.
    with rc_context({"figure.autolayout": False, "figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)
    return {ending: png if ending == "png" else _vector(figure, ending) for ending in formats}


def _spare_measuring(ax: Axes) -> None:
    """Keep the layout from working out the ticks again for parts that need no room of their own."""
    for side, axis in (("bottom", ax.xaxis), ("left", ax.yaxis)):
        if axis.get_tick_params().get(f"label{side}"):  # the labels reach beyond the spine
            ax.spines[side].set_in_layout(False)
        if not axis.get_label_text():
            _fix_label(axis)


def _fix_label(axis: Axis) -> None:
    """Keep an axis's label where it is, or matplotlib measures the ticks again to place it."""
    pixels = axis.label.get_transform().transform(axis.label.get_position())
    axis.set_label_coords(*axis.axes.transAxes.inverted().transform(pixels))


def _vector(figure: Figure, ending: str) -> bytes:
    buffer = io.BytesIO()
    undated = {"CreationDate" if ending == "pdf" else "Date": None}
    # Publishers and thesis offices refuse the Type 3 fonts that are matplotlib's default.
    settings = rc_context({"pdf.fonttype": 42, "svg.hashsalt": "simstudy"})
    with settings, _only_outlines_embedded() if ending == "pdf" else nullcontext():
        figure.savefig(buffer, format=ending, metadata=undated)
    return buffer.getvalue()


@contextmanager
def _only_outlines_embedded() -> Iterator[None]:
    """Leave unused tables out of embedded fonts: to trim them takes longer than to draw a plot.

    matplotlib has no setting for this, so the function with which it loads a font is replaced.
    """
    from fontTools import subset, ttLib

    load_font = subset.load_font

    def load_outlines(*arguments: object, **keywords: object) -> ttLib.TTFont:
        font = load_font(*arguments, **keywords)
        for table in _UNUSED_TABLES:
            if table in font:
                del font[table]
        # Without `post`, fontTools would work out a name for each of thousands of glyphs.
        font.setGlyphOrder([".notdef", *(f"g{n}" for n in range(1, font["maxp"].numGlyphs))])
        return font

    subset.load_font = load_outlines
    try:
        yield
    finally:
        subset.load_font = load_font


def palette_png(figure: Figure, dpi: int = 100) -> bytes:
    """A figure in 256 colours, which takes a third of the space of a full-colour PNG."""
    # `savefig` would draw the figure twice.
    figure.set(dpi=dpi, facecolor="white")
    canvas, packed = FigureCanvasAgg(figure), io.BytesIO()
    # Hinting is slow, does little at this resolution, and makes text wider than in a PDF.
    with rc_context({"text.hinting": "no_hinting"}):
        canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    background = image.getpixel((0, 0))
    # Choosing a palette from every pixel is slow, and the distinct colours cover the same ground.
    counted = image.getcolors(_MOST_COLOURS)
    distinct = Image.fromarray(np.array([[c for _, c in counted]], np.uint8)) if counted else image
    chosen = distinct.quantize(256, Image.Quantize.MAXCOVERAGE)
    image = image.quantize(palette=chosen, dither=Image.Dither.NONE)
    # The background shares its entry with the faintest tints, and must stay exactly white.
    palette = np.reshape(image.getpalette() or [], (-1, 3))
    palette[np.asarray(image)[0, 0]] = background
    image.putpalette(palette.ravel().tolist())
    image.save(packed, format="png", compress_level=6, dpi=(dpi, dpi))
    return packed.getvalue()
