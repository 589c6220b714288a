"""Reports of written equations, systems and other refined quantities, with names fit for a paper."""

import itertools
import json
import math
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from report.small_results import described, figures, run, standing, texts
from support import ROOT, SCHEMES, cli, line_study, write_study

import verify
from verify.limit.evidence import Estimate, Evidence
from verify.report.curves import curves_of
from verify.report.figures import canvas
from verify.report.figures.gallery import draw_figure
from verify.report.figures.style import batched, house_style, looks_of
from verify.report.index import summary_of
from verify.report.labels import labels_of
from verify.report.manifest import MANIFEST
from verify.report.notation import MINUS, TIMES, Number
from verify.report.terms import term_errors
from verify.report.writing import write_index, write_report
from verify.testing import assert_study
from verify.verdicts.planning import plan, plan_in_words, require_plannable

RING = {"domain": (0, 1), "periodic": True, "final_time": 1.0, "samples": "centres", "n": [8, 16, 32, 64]}
WAVES = {"u": "sin(2*pi*x)", "v": "cos(2*pi*x)"}


def pair(problem, mesh):
    """Of order 2 in u and 1 in v, which also gains a total of t h."""
    x = 2 * np.pi * (np.arange(mesh.n) + 0.5) / mesh.n
    for t in np.linspace(0, 1, 5):
        yield t, {"u": np.sin(x) * (1 + t * mesh.h**2), "v": np.cos(x) + t * mesh.h}


def of_order(order):
    @verify.scheme(order=order)
    def solver(problem, mesh):
        yield 1.0, np.sin(2 * np.pi * (np.arange(mesh.n) + 0.5) / mesh.n) * (1 + mesh.size**order)

    return solver


def study_of(**keys):
    return verify.run(verify.Study(**RING | keys))


def case(name, folder, schemes, n):
    shutil.copy(ROOT / "tests/cases/terms" / f"{name}.py", folder)
    text = (ROOT / "tests/cases/terms" / f"{name}.toml").read_text()
    text = re.sub(r"schemes = \[[^]]*]", f"schemes = {[f'{name}.py:{one}' for one in schemes]}", text)
    (folder / "study.toml").write_text(re.sub(r"\nn = .*", f"\nn = {n}", text))
    return verify.run(verify.load_study(folder / "study.toml"))


def words(page):
    return " ".join(re.sub(r"<[^>]*>", "", page.partition("<main>")[2]).replace("&nbsp;", " ").split())


@pytest.fixture
def drawn(monkeypatch):
    """A figure of the results, as matplotlib's object."""
    monkeypatch.setattr(canvas, "export", lambda figure: figure)
    return lambda name, results: draw_figure(name, curves_of(results), results.about.dim)


@pytest.fixture(scope="module")
def system():
    return study_of(schemes={"mine.py:pair": pair}, exact_density=WAVES, conserved=["u", "v"], bounds={"u": [-2, 2]})


@pytest.fixture(scope="module")
def plate(tmp_path_factory):
    return case("plate", tmp_path_factory.mktemp("plate"), ["central", "bug_along_y", "bug_robin"], [8, 16, 32, 64])


@pytest.fixture(scope="module")
def rod(tmp_path_factory):
    return case("rod", tmp_path_factory.mktemp("rod"), ["bug_left_value", "bug_source_time"], [20, 40, 80, 160])


def test_names_are_bare_and_stay_apart(system):
    expected = {
        "a.py:heun": "heun (a)", "old/a.py:heun": "heun (old/a)", "euler": "euler", "a.py:euler": "euler (a)",
        "a.py:f": "RK (a, f)", "a.py:g": "RK (a, g)", "a.py:h": "Mine", "b.py:k": "k", "C: fast": "C: fast",
    }  # fmt: skip
    named = described(system, labels={"a.py:f": "RK", "a.py:g": "RK", "a.py:h": "Mine"})
    assert labels_of(replace(named, rates=pd.DataFrame({"scheme": list(expected)}))) == expected


@pytest.mark.slow
def test_figures_and_tables_have_no_file_and_no_outcome(plate, drawn):
    labelled = described(plate, labels={"plate.py:central": "Central differences"})
    legend = " ".join(text.get_text() for text in drawn("convergence", labelled).legends[0].get_texts())
    page, *tables = texts(labelled)
    for text in (legend, *tables):
        assert "Central differences" in text and "robin" in text and ".py" not in text and "fail" not in text
    assert "The study fails, on 2 of its 3 verdicts" in page


@pytest.mark.parametrize("seed", range(20))
def test_colours_of_a_study_are_far_apart(seed):
    looks = looks_of([f"solver{seed}.py:{name}" for name in "abcd"]).values()
    assert min(math.dist(a.colour, b.colour) for a, b in itertools.combinations(looks, 2)) > 0.4


@pytest.mark.parametrize("count", [9, 12, 18])
def test_no_colour_comes_twice_in_a_panel(count):
    looks = looks_of([f"mine.py:s{k}" for k in range(count)])
    assert all(len({looks[name].colour for name in batch}) == len(batch) <= 6 for batch in batched(list(looks)))


@pytest.mark.slow
def test_each_order_has_one_guide_and_many_schemes_have_panels(drawn):
    schemes = {f"s{k}": of_order(1 + k % 2) for k in range(7)}
    (ax,) = drawn("convergence", study_of(schemes=dict([*schemes.items()][:4]), exact_density=WAVES["u"])).axes
    guides = {line.get_label(): np.log(line.get_xydata()) for line in ax.lines if "slope" in line.get_label()}
    assert sum("slope" in line.get_label() for line in ax.lines) == 2
    slopes = {label: np.polyfit(*points.T, 1)[0] for label, points in guides.items()}
    assert slopes == pytest.approx({"slope 1": 1, "slope 2": 2})
    many = study_of(schemes=schemes, exact_density=WAVES["u"])
    assert [ax.get_title() for ax in drawn("convergence", many).axes] == list(schemes)


def test_a_system_is_reported_field_by_field(system, tmp_path, drawn):
    figure = drawn("convergence", system)
    assert [ax.get_title() for ax in figure.axes] == ["u", "v"]
    assert [ax.get_legend().get_texts()[0].get_text()[:8] for ax in figure.axes] == ["rate 2.0", "rate 1.0"]
    page, _, markdown = texts(system)
    assert "pair, u: " in markdown and "pair, v: " in markdown and re.search(r"fitted rate.* 2\.0.* 1\.0", markdown)
    assert page.partition("</section>")[0].count('class="badge') == 1
    assert re.search(r"<td[^>]*>v</td>\s*<td[^>]*>1\.0\d in h", system._repr_html_())
    write_report(system, tmp_path, draw=None)
    assert list(pd.read_csv(tmp_path / "fields.csv")["field"]) == ["u", "v"]


def test_invariants_are_drawn_and_checked_without_a_model(system, drawn):
    kept, gaining, lower, upper = drawn("invariants", system).axes
    assert np.abs(kept.lines[0].get_ydata()).max() < 1e-12 and lower.get_title() == f"bound: u ≥ {MINUS}2"
    # Both bounds are drawn as what is left to them, which is 1 for a sine within 2.
    assert [ax.lines[0].get_ydata()[0] for ax in (lower, upper)] == pytest.approx([1, 1], abs=0.01)
    assert gaining.lines[0].get_ydata() == pytest.approx(gaining.lines[0].get_xdata() / 64)
    page = words(texts(system)[0])
    assert "conserved u PASS" in page and "conserved v FAIL" in page and "paper's checks" not in page


@pytest.mark.slow
def test_a_report_from_python_leads_with_the_verdict_and_the_convergence(system, tmp_path):
    page = system.report(str(tmp_path / "new")).read_text(encoding="utf-8")
    assert page.index('id="verdict"') < page.index('id="figure-convergence"') < page.index('id="problem"')
    assert figures(tmp_path / "new") >= {"convergence", "history", "position", "invariants"}
    with pytest.raises(ValueError, match="cannot write to the output folder"):
        system.report(tmp_path / "new" / "index.html")


def test_a_verdict_is_shown_line_by_line(system):
    changed = replace(system, rates=system.rates.assign(verdict="head `a<b`\nevidence\nnext: a step", notes="A note."))
    assert repr(changed).splitlines()[1:] == ["      Evidence", "      A note.", "      Next: a step"]
    assert "head <code>a&lt;b</code></p>" in texts(changed)[0] and "<li>Next: a step</li>" in texts(changed)[0]
    assert "<div>Evidence</div><div>A note.</div><div>Next: a step</div>" in changed._repr_html_()


@pytest.mark.slow
def test_a_written_equation_is_typeset(rod, plate):
    page = texts(rod)[0]
    assert "<mtext>" not in page and "not stated" not in page
    for part in ("\N{GREEK SMALL LETTER NU}=0.05", "at x=1: ux=0.6sin(3t)", "Start u=0.5+0.4sin", "0≤t≤1"):
        assert part in words(page)
    steady = words(texts(plate)[0])
    assert "on every other side: u=0" in steady and "Manufactured solution u=1+sin" in steady
    assert not any(part in steady for part in ("≤t≤", "at the end", "own steps", "supt"))
    assert re.search(r"ky \+0\.(5|49\d)%0\.0\d+% explains the residuals", steady)
    equation = rod.about.equation | {"boundary": None, "unchecked_sides": ["x_low"], "formula": ["a_t = b", "b_t = a"]}
    curved = described(rod, equation=equation, domain=rod.about.domain | {"geometry": "spherical"})
    for part in ("at=b bt=a", "at x=0: no condition is given", "spherical: x is the radius"):
        assert part in words(texts(curved)[0])


def test_which_terms_are_absolute(rod):
    estimates = [Estimate(name, -0.002, 1e-4) for name in ("constant offset 1", "diffusion")]
    evidence = Evidence([], [], 0, 0, estimates, [], 0, False, False)
    assert [one.size for one in term_errors(evidence, rod.about)] == [f"{MINUS}0.002", f"{MINUS}0.2%"]
    assert not any(one.relative for one in term_errors(evidence, replace(rod.about, model={"kind": "Model"})))


def test_the_cause_figure_explains_its_own_marks(rod, plate, drawn):
    of_plate, of_rod = (" ".join(t.get_text() for t in drawn("cause", one).legends[0].texts) for one in (plate, rod))
    assert "in colour" in of_plate and "in grey" in of_plate and "limit" not in of_plate
    assert of_rod == "limit under refinement"


def test_with_many_solvers_the_evidence_is_folded_but_not_the_cause(rod):
    assert "<details>" not in texts(rod)[0].partition("</section>")[0]
    rates = pd.concat([rod.rates, rod.rates.assign(scheme=["a", "b"])], ignore_index=True)
    errors = pd.concat([rod.errors, *(rod.errors[:4].assign(scheme=name) for name in "ab")], ignore_index=True)
    page = texts(replace(rod, rates=rates, fields=rates, errors=errors, evidence=rod.evidence * 2))[0]
    wall, late, *_ = re.findall(r"<summary>(.*?)</summary>", page.partition("</section>")[0])
    assert "is off by" in wall and "uncertainty" not in wall and "late" in late and "Next:" not in late


def test_a_reference_level_has_no_footnote_and_an_order_is_called_declared(rod):
    markdown = texts(rod)[2]
    assert "it is the reference" not in markdown and "| declared |" in markdown and "predicted" not in markdown


def test_levels_are_named_by_their_cells(system, drawn):
    assert [text.get_text() for text in drawn("history", system).legends[0].texts] == ["$n = 8$", "$n = 64$"]
    assert [ax.get_ylabel() for ax in drawn("position", system).axes[::2]] == ["u", "v"]


def test_one_repeat_is_not_passed_off_as_the_mean(system, drawn):
    random = described(system, repeats=8)
    assert "first repeat" in drawn("history", random).legends[0].get_title().get_text()
    assert not drawn("history", system).legends[0].get_title().get_text()


def test_what_lies_outside_a_mask_does_not_look_like_no_error(plate, drawn):
    errors = drawn("position", plate).axes[1]
    assert math.dist(errors.get_facecolor()[:3], errors.images[0].to_rgba(0.0)[:3]) > 0.3


@pytest.mark.slow
@pytest.mark.parametrize("name", ["convergence", "cause", "limit", "position", "work"])
def test_nothing_is_cut_off_and_no_legend_covers_a_panel(name, plate, drawn):
    figure = drawn(name, described(plate, labels={"plate.py:bug_robin": "A Robin condition by one-sided differences"}))
    with house_style():
        canvas.settle(figure)
        drawing, legends = figure.get_tightbbox(), [one.get_window_extent() for one in figure.legends]
    assert (drawing.min >= 0).all() and (drawing.max <= figure.get_size_inches()).all()
    assert not any(legend.overlaps(ax.bbox) for legend in legends for ax in figure.axes)


def test_each_kind_of_cause_has_its_picture(rod, plate, system, drawn):
    term, side = (ax for ax in drawn("cause", plate).axes if ax.get_title())
    assert term.get_title() == "bug_along_y\ncause: ky" and term.texts[0].get_text().startswith(("+0.5", "+0.49"))
    assert side.get_title() == "bug_robin\nthe condition at x = 1 lowers the order"
    assert side.images and side.lines[0].get_xdata()[0] == 1
    assert [ax.get_ylabel().split()[-1] for ax in drawn("cause", rod).axes] == ["residual", "difference"]
    assert drawn("cause", system) is None


def test_differences_between_levels_are_not_called_errors(rod):
    page, *tables = texts(rod)
    assert all("differences between levels" in table and "error" not in table for table in tables)
    assert not re.search(r"<(h2|dt)[^>]*>Error", page)
    assert "L1 difference" in str(verify.convergence(lambda n: 1 + 1 / n, [8, 16, 32, 64]))
    with pytest.raises(AssertionError, match=r"field .* difference_L1"):
        assert_study(verify.Study(**RING, schemes=[pair], reference="next", conserved=["v"]))


@pytest.mark.parametrize(
    ("keys", "axis", "heading", "refusal"),
    [
        ({"dt": [0.1, 0.05, 0.025, 0.0125]}, r"$\Delta t$", "| Δt | steps |", "refines dt on one fixed mesh"),
        ({"vary": {"eps": [0.1, 0.05, 0.025, 0.0125]}}, "ε", "| ε |", "change eps"),
        ({"particles": [10, 20, 40, 80]}, "$1/N$", "| N |", "the number of particles"),
    ],
)
def test_the_refined_quantity_is_named(keys, axis, heading, refusal, drawn):
    study = verify.Study(**RING | keys | {"n": [8]}, schemes=[of_order(1)], exact_density=WAVES["u"])
    results = verify.run(study)
    (ax,) = drawn("convergence", results).axes
    assert ax.get_xlabel() == axis and list(ax.collections[0].get_offsets()[:, 0]) == pytest.approx(
        [0.1, 0.05, 0.025, 0.0125]
    )
    assert f"\n{heading} solver" in texts(results)[2] and "n = 8" in texts(results)[2]
    with pytest.raises(ValueError, match=refusal):
        require_plannable(study.setup.sequences)


def test_a_plan_serves_every_field_and_a_dt_alone():
    (mesh,) = plan(study_of(schemes=[pair], exact_density=WAVES), 1e-3).itertuples()
    assert mesh.n == pytest.approx(1000, rel=0.05)
    results = verify.run(line_study(schemes=["euler"], h=None, delta=None, speed=None, dt=[0.04, 0.02, 0.01, 0.005]))
    assert "Cheapest: euler with dt = " in plan_in_words(results, plan(results, 1e-5))


def test_exponential_convergence_has_no_rate(system):
    for text in texts(replace(system, fields=system.fields.assign(rate=7.77, high=math.inf))):
        assert "exponential" in text and "7.77" not in text


def test_standard_errors_are_bars(system, drawn):
    assert str(Number(0.01234, standard_error=4e-4)) == f"(1.23 ± 0.04){TIMES}10⁻²"
    assert str(Number(1.234, standard_error=0.002)) == "1.234 ± 0.002"
    errors = system.errors.assign(standard_error=system.errors["error"] / 10)
    random = described(replace(system, errors=errors), repeats=8)
    for plain, text, sign in zip(texts(system), texts(random), ("±", r"\pm", "±"), strict=True):
        assert text.count(sign) == len(errors) and "mean of 8 runs" in text and sign not in plain
    (bars,) = drawn("convergence", random).axes[1].containers[0].lines[2]
    assert bars.get_segments()[0][:, 1] == pytest.approx([0.9 / 8, 1.1 / 8])


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_tables_with_bars_and_varied_names_fit_the_page(tmp_path):
    schemes, varied = {name: of_order(1) for name in "abc"}, {"my_é": [0.1, 0.05, 0.025, 0.0125]}
    results = study_of(schemes=schemes, exact_density=WAVES["u"], vary=varied, cfl=0.5, speed=1.0)
    random = replace(results, errors=results.errors.assign(standard_error=results.errors["error"] / 30))
    (tmp_path / "paper.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{texts(results)[1]}{texts(random)[1]}"
        r"\end{document}"
    )
    done = subprocess.run(["pdflatex", "-halt-on-error", "paper"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and "Overfull" not in done.stdout, done.stdout


@pytest.mark.slow
def test_no_figures_writes_the_tables_and_the_verdict(tmp_path, monkeypatch):
    monkeypatch.setattr("verify.report.drawing._FIGURES", ("convergence",))
    command, folder = ("run", write_study(tmp_path, (SCHEMES, '["euler"]')), "--out", tmp_path), tmp_path / "study"
    assert cli(*command, "--no-figures").exit_code == 0 and not figures(folder) and (folder / "table.tex").exists()
    assert "The study passes" in (folder / "index.html").read_text(encoding="utf-8")
    # The figures come when they are asked for, and stay while the results do.
    for flags in ([], ["--no-figures"]):
        assert cli(*command, *flags).exit_code == 0 and figures(folder) == {"convergence"}


def test_the_list_of_studies_names_a_cause_and_what_was_refined(rod):
    assert summary_of(rod, curves_of(rod))["rows"][0]["remark"].endswith("cause: the condition at x = 0")
    in_time = study_of(n=[8], dt=[0.1, 0.05, 0.025, 0.0125], schemes=[of_order(1)], exact_density=WAVES["u"])
    assert summary_of(in_time, curves_of(in_time))["rows"][0]["remark"] == "rate in Δt"


def test_the_list_of_studies_is_a_table_with_the_papers_first(system, tmp_path):
    for name, results in (("a", system), ("paper_1d", run(schemes=["euler", standing])), ("old", system)):
        write_report(results, tmp_path / name, draw=None)
    manifest = json.loads((tmp_path / "old" / MANIFEST).read_text())
    del manifest["summary"]["rows"]
    (tmp_path / "old" / MANIFEST).write_text(json.dumps(manifest))
    write_index(tmp_path)
    index = (tmp_path / "index.html").read_text(encoding="utf-8")
    assert re.findall(r'href="(\w+)/', index) == ["paper_1d", "a", "old"] and index.count("<polyline") == 3
    assert re.search(r"PASS euler 0\.70", words(index)) and "pair, v 1.0" in words(index)
