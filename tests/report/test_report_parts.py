"""The small parts of a report: escaping, formulas, looks, and states as curves."""

import gc
import io
import itertools
import re
from contextlib import nullcontext

import numpy as np
import pytest
from PIL import Image

from verify.report.figures import canvas
from verify.report.figures.layers import Layer, cumulative, density_in_plane, density_on_line
from verify.report.figures.refinement import three_meshes
from verify.report.figures.shortcuts import without_collecting
from verify.report.figures.style import house_style, literal, looks_of
from verify.report.languages.escaping import csv_cell, latex, markdown
from verify.report.languages.mathml import mathml
from verify.report.notation import MINUS


@pytest.mark.parametrize(
    ("escape", "text", "expected"),
    [
        (latex, "50% & more_", r"50\% \& more\_"),
        (latex, "\\x{é}\n\nδ--🙂", r"\textbackslash{}x\{\'{e}\} \ensuremath{\delta}-{}-(U+1F642)"),
        (markdown, "a|b\n*c* <i> [d](e) $f$", r"a\|b \*c\* \<i\> \[d\](e) \$f\$"),
        *((csv_cell, text, "'" + text) for text in ("=1+1", "+x", "-x", "@x", "\t=x")),
        (csv_cell, -0.5, -0.5),
        (csv_cell, "a=b", "a=b"),
    ],
)
def test_escaping(escape, text, expected):
    assert escape(text) == expected


def test_a_legend_keeps_a_name_with_an_underscore_and_dollars():
    with house_style():
        figure = canvas.new_figure(2, 1)
        legend = canvas.legend(figure, [canvas.key(literal("_$\\nonsense$"))], loc="center")
        figure.draw_without_rendering()
    assert [text.get_text() for text in legend.get_texts()] == [r"_\$\nonsense\$"]


@pytest.mark.parametrize(
    ("formula", "read"),
    [
        ("1 - (x - y)", "1-(x-y)"),
        ("(1 - x) - y", "1-x-y"),
        ("-(x + 1)*y", "-(x+1)y"),
        ("x*-y", "x⋅(-y)"),
        ("x - -2*y", "x-(-2y)"),
        ("2*3", "2⋅3"),
        ("speed*east^2*nu*x", "speed⋅sup[east2]\N{GREEK SMALL LETTER NU}x"),
        ("(-x)^2 + -x**2", "sup[(-x)2]+(-sup[x2])"),
        ("(x/y)^2", "sup[(frac[xy])2]"),
        ("1e-5^x", "sup[(sup[10-5])x]"),
        ("(x < 1)*abs(y)", "(x&lt;1)|y|"),
        ([1.0, "pi"], "(1,π)"),
        ("<b>", "&lt;b&gt;"),
    ],
)
def test_formulas_keep_their_meaning(formula, read):
    marked = re.sub(r"</m(sup|frac)>", "]", re.sub(r"<m(sup|frac)>", r"\1[", str(mathml(formula))))
    assert re.sub(r"<[^>]*>", "", marked).replace(MINUS, "-") == read


def test_schemes_keep_their_looks_and_share_none():
    names = ["euler", "grid", "lagrangian", *(f"my.py:s{n}" for n in range(5))]
    looks = looks_of(names)
    assert len({look.colour for look in looks.values()}) == len({look.marker for look in looks.values()}) == 8
    assert looks == looks_of(names[::-1])
    # Its own colour is that of `lagrangian`, and only beside that one does it give way.
    alone = looks_of(["my.py:s0"])["my.py:s0"]
    assert alone == looks_of(["euler", "grid", "my.py:s0"])["my.py:s0"]
    assert alone.colour == looks["lagrangian"].colour and alone.marker == looks["my.py:s0"].marker


@pytest.mark.parametrize("value", np.geomspace(1e-3, 1e-2, 13))
def test_a_flat_curve_has_a_scale(value):
    ax = canvas.new_figure(2, 2).subplots()
    canvas.log_axis(ax, "y", np.array([value]))
    assert len(ax.get_yticks()) >= 2


def test_the_shortcuts_change_no_picture_and_leave_no_trace():
    def pixels(*, quick):
        with house_style(), without_collecting() if quick else nullcontext():
            figure = canvas.new_figure(3, 2)
            axes = figure.subplots(1, 2, sharex=True, sharey=True, subplot_kw={"xlabel": "$h$"})
            for ax, which in itertools.product(axes, "xy"):
                canvas.log_axis(ax, which, np.array([1e-4, 1e-2]))
            png = io.BytesIO(canvas.export(figure).png if quick else b"")
            if not quick:
                figure.savefig(png, format="png")
        return np.asarray(Image.open(png).convert("L"), int)

    assert (np.abs(pixels(quick=True) - pixels(quick=False)) > 40).sum() < 20 and gc.isenabled()


def test_the_papers_meshes_are_chosen_from_a_longer_list():
    assert three_meshes([1e-2, 5e-3, 3e-3, 2e-3, 1e-3, 1e-4]) == [1e-2, 1e-3, 1e-4]
    assert three_meshes([0.1]) == [0.1]


def test_cells_with_a_gap_and_an_atom_on_the_line():
    layers = [
        Layer(0.5, np.array([[2.0], [0.0], [0.5]]), np.array([0.3, 0.1, 0.2])),
        Layer(0.0, np.array([[1.0]]), np.array([0.4])),
    ]
    x = [-0.5, 0, 0.5, 0.99, 1.01, 2, 2.5]
    assert np.interp(x, *density_on_line(layers)) == pytest.approx([0, 0.2, 0.4, 0, 0, 0.6, 0])
    below = np.interp(x, *cumulative(layers, np.array([-1, 3])))
    assert below == pytest.approx([0, 0.05, 0.2, 0.3, 0.7, 0.85, 1])


@pytest.mark.parametrize("side", [0.5, 1e-6])
def test_cells_in_the_plane_keep_their_mass_and_place(side):
    x, y, density = density_in_plane([Layer(side, np.array([[0.0, 0.0], [2.0, 1.0]]), np.array([0.25, 0.75]))])
    assert density.sum() * (x[1] - x[0]) ** 2 == pytest.approx(1)
    row, column = np.unravel_index(density.argmax(), density.shape)
    assert x[column] <= 2 <= x[column + 1] and y[row] <= 1 <= y[row + 1]
    assert density.size < 1e5
