"""Right solvers of written equations whose residuals mislead, and their wrong twins."""

import numpy as np
import pytest
from trials.written import draw, drawing
from trials.written.graded import draw_graded

import verify
from verify.testing import assert_order

LEVELS = [16, 32, 64, 128]
RING = {"domain": (0, 1), "periodic": True}


def centres(n):
    return (np.arange(n) + 0.5) / n


def judged(solve, equation, n=LEVELS, final_time=1, **keys):
    return str(verify.convergence(solve, n, equation=equation, samples="centres", final_time=final_time, **keys))


def at_order_two(solve, equation, n=LEVELS, samples="centres"):
    try:
        return str(assert_order(solve, 2, n, equation=equation, samples=samples, final_time=1))
    except AssertionError as failure:
        return str(failure)


def saved(solution, times):
    """A solver of second order that is made from a solution."""
    return lambda n: ((t, solution(centres(n), t) * (1 + 1 / n**2)) for t in times)


@pytest.mark.parametrize(("gaps", "size", "words"), [(10, 1, "UNDECIDED"), (200, 1, "PASS"), (200, 1.01, "FAIL")])
@pytest.mark.parametrize(
    ("formula", "solution"),
    [
        ("u_t = x*cos(20*pi*t)", lambda x, t: 1 + x * np.sin(20 * np.pi * t) / (20 * np.pi)),
        ("u_t = x*cos(20*pi*t)*u", lambda x, t: np.exp(x * np.sin(20 * np.pi * t) / (20 * np.pi))),
    ],
)
def test_saved_times_may_hide_the_period_of_a_given_function(formula, solution, gaps, size, words):
    solve = saved(lambda x, t: solution(size * x, t), np.linspace(0, 1, gaps + 1))
    found = judged(solve, verify.Equation(formula, domain=(0, 1)))
    assert words in found and ("oscillates in time between its 11 states" in found) == (gaps == 10)


def test_saved_times_may_hide_the_period_of_the_data_at_a_side():
    k = np.sqrt(10j * 2 * np.pi)
    soil = verify.Equation("u_t = u_xx", boundary={"x_low": "u = 300 + sin(20*pi*t)"}, domain=(0, 1))
    solve = saved(lambda x, t: 300 + np.exp(20j * np.pi * t - k * x).imag, np.linspace(0, 1, 11))
    assert "UNDECIDED" in (found := judged(solve, soil)) and "`sin(20*pi*t)` oscillates" in found


@pytest.mark.parametrize(
    ("written", "true", "words"), [(20, 20, "a wave could go round"), (19, 19, "a wave could go"), (1, 0, "missing")]
)
def test_a_wave_that_is_saved_once_a_revolution_is_not_at_rest(written, true, words):
    ring = verify.Equation("u_t + c*u_x = 0", parameters={"c": written}, **RING)
    found = judged(saved(lambda x, t: 9 + np.sin(2 * np.pi * (x - true * t)), np.linspace(0, 1, 21)), ring)
    assert words in found and ("UNDECIDED" if true else "FAIL") in found


@pytest.mark.parametrize(
    ("term", "has_mass"),
    [
        ("u*diff(sign(x - 0.4), x)", True),
        ("u*diff(abs(x - 0.4), x, 2)", True),
        ("diff(u*diff(floor(3*x), x), x)", True),
        ("conv(diff(abs(x), x, 2), u)", True),
        ("u*diff(abs(x - 0.4), x)", False),
        ("u*diff(abs(x - 0.4)^3, x, 2)", False),
        ("u*diff(sign(x - 2), x)", False),
        ("diff(sign(x - 0.4), x)", False),
        ("diff(sign(x - 0.4)*u_x, x)", False),
    ],
)
def test_which_terms_lose_a_dirac_mass(term, has_mass):
    assert verify.Equation(f"u_t = {term}", domain=(0, 1)).weak.formulas[0][1].has_dirac_mass == has_mass


def test_a_lake_at_rest_over_a_step_does_not_fail():
    formulas = ["h_t + q_x = 0", "q_t + diff(q^2/h + h^2/2, x) = -h*diff(b, x)"]
    lake = verify.Equation(formulas, unknowns=["h", "q"], parameters={"b": "0.1*sign(x - 0.5)"}, domain=(0, 1))

    def solve(n):
        return ((t, {"h": 1 - 0.1 * np.sign(centres(n) - 0.5), "q": np.zeros(n)}) for t in np.linspace(0, 1, 17))

    assert "UNDECIDED" in (found := judged(solve, lake)) and "`h*diff(b, x)` holds the derivative of a" in found


@pytest.mark.slow
@pytest.mark.parametrize(
    ("eps", "flux", "words"),
    [(1e-6, 1, "UNDECIDED.*acts within a time of 1e-6"), (1e-6, 1.1, "FAIL.*`v_x` is 10% too"), (1e-3, 1, "PASS")],
)
def test_a_stiff_formula_proves_nothing_and_the_other_still_does(eps, flux, words):
    def solve(n):
        u = 1 + 0.3 * np.sin(2 * np.pi * centres(n))
        state, dt = np.array([u, u / 2]), 0.25 / n
        for step in range(2 * n + 1):
            yield step * dt, dict(zip("uv", state, strict=True))
            ahead, behind = np.roll(state, -1, 1), np.roll(state, 1, 1)
            u, v = state + (ahead - 2 * state + behind - [[flux], [1]] * (ahead - behind)[::-1]) / 8
            state = np.array([u, u / 2 + (v - u / 2) * np.exp(-dt / eps)])

    formulas = ["u_t + v_x = 0", "v_t + u_x = (u/2 - v)/eps"]
    system = verify.Equation(formulas, unknowns=["u", "v"], parameters={"eps": eps}, **RING)
    found = judged(solve, system, [32, 64, 128, 256, 512], 0.5)
    assert all(part in found for part in words.split(".*"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("gaps", "digits", "rate", "given", "outcome"),
    [
        (16, 2, 1, "start", "pass"),
        (16, 2, 1, "solution", "undecided"),
        (16, 2, 1.5, "start", "fail"),
        (16, 2, 1.01, "solution", "fail"),
        (16, 4, 1.01, "start", "fail"),
        (20, 2, 1.01, "start", "fail"),
    ],
)
def test_rounded_times_in_file_names_count_as_uncertainty(tmp_path, gaps, digits, rate, given, outcome):
    for n in LEVELS:
        for t, u in saved(lambda x, t: np.sin(np.pi * x) * np.exp(-rate * t), np.linspace(0, 1, gaps + 1))(n):
            np.savetxt(tmp_path / f"n{n}_t{t:.{digits}f}.txt", u)
    (tmp_path / "study.toml").write_text(
        f"""final_time = 1.0
        schemes = []
        equation = {{ formula = "u_t = u_xx/pi^2", {given} = "sin(pi*x){"*exp(-t)" * (given == "solution")}" }}
        domain = {{ low = [0.0], high = [1.0] }}
        meshes.n = {LEVELS}
        error.samples = "centres"
        solvers = [{{ name = "saved", holds = "cells", files = "n{{n}}_t{{time}}.txt" }}]"""
    )
    results = verify.run(verify.load_study(tmp_path / "study.toml"))
    assert results.outcome == outcome and ("may be rounded by 0.005" in str(results)) == (rate == 1)


def heated(times, data=1.0, growth=lambda u, dt: u, start=0.0):
    """u_t = u_xx/10 between walls at `data`, exactly in time; and then a step of the `growth`."""

    def solve(n):
        k, u = np.arange(1, n + 1), np.full(n, start)
        modes, rates = np.sin(np.pi * np.outer(centres(n), k)), 0.4 * (n * np.sin(np.pi * k / (2 * n))) ** 2
        modes /= np.linalg.norm(modes, axis=0)
        yield 0.0, u
        for t, dt in zip(times(n)[1:], np.diff(times(n)), strict=True):
            yield t, (u := growth(data + modes @ (np.exp(-rates * dt) * (modes.T @ (u - data))), dt))

    return solve


@pytest.mark.parametrize(("even", "words"), [(0, "most of its 18 states lie close together"), (32, "PASS")])
def test_levels_are_not_compared_in_the_first_instants(even, words):
    times = np.union1d(np.geomspace(1e-7, 1, 17), np.linspace(0, 1, even + 1))
    rod = verify.Equation("u_t = u_xx/10", start="0", boundary={"all": "u = 1"}, domain=(0, 1))
    found = at_order_two(heated(lambda n: times), rod, [*LEVELS, 256])
    assert words in found and "as declared" in found


def test_a_splitting_of_first_order_displaces_no_wall():
    solve = heated(lambda n: np.linspace(0, 1, n + 1), 0.5, lambda u, dt: u / (u + (1 - u) * np.exp(-3 * dt)), 0.5)
    rod = verify.Equation("u_t = u_xx/10 + 3*u*(1 - u)", start="0.5", boundary={"all": "u = 0.5"}, domain=(0, 1))
    found = at_order_two(solve, rod, [*LEVELS, 256])
    assert "FAIL" in found and "equation holds only to order 1" in found and "of a cell" not in found


def test_of_two_shifts_that_fit_the_round_one_comes_first():
    made = verify.Equation("u_t = -u", manufactured="2 + sin(3*x - 2*t)", domain=(0, 1))

    def solve(n):
        u = made.evaluate("u", centres(n), 0.0)
        for step in range(n + 1):
            yield step / n, u
            u = (u * (n - 0.5) + made.source(centres(n), step / n)) / (n + 0.5)

    assert "half a step late, at t - 0.5 dt (or, as good a fit," in at_order_two(solve, made)


@pytest.mark.parametrize(
    ("ahead", "speed", "words"),
    [(1, 1, "first step leaves the start with the velocity of one step later"), (0, 1.01, "`u_t` is 1% too high")],
)
def test_a_wave_that_is_one_step_ahead_has_no_wrong_start(ahead, speed, words):
    def solve(n):
        x = 2 * np.pi * centres(n)
        for step in range(2 * n + 1):
            phase = 2 * np.pi * (step + ahead * (step > 0)) / (2 * n)
            u = np.sin(x) * np.cos(phase) + speed * np.cos(2 * x) * np.sin(2 * phase) / (4 * np.pi)
            yield step / (2 * n), u * (1 + 1 / n**2)

    string = verify.Equation("u_tt = u_xx", start={"u": "sin(2*pi*x)", "u_t": "cos(4*pi*x)"}, **RING)
    assert words in at_order_two(solve, string, [*LEVELS, 256])


@pytest.mark.slow
@pytest.mark.parametrize(("gaps", "words"), [(300, "give 512 or more"), (1000, "times shorter")])
def test_no_more_times_are_asked_for_than_are_used(gaps, words):
    pulse = verify.Equation("u_t = x/(0.001*cosh((t - 0.42)/0.001)^2)", domain=(0, 1))
    solve = saved(lambda x, t: x * np.tanh((t - 0.42) / 0.001), np.linspace(0, 1, gaps + 1))
    assert words in judged(solve, pulse, [8, 16, 32, 64])


@pytest.mark.parametrize("inflow", [0, 1])
def test_an_inflow_that_changes_the_solution_is_exercised(inflow):
    def solve(n):
        u = np.maximum(np.sin(2 * np.pi * centres(n) - np.pi), 0) ** 4
        for step in range(n + 1):
            yield step / (2 * n), u
            u = u - np.diff(np.r_[inflow, u]) / 2

    pipe = verify.Equation("u_t + u_x = 0", boundary={"x_low": f"u = {inflow}"}, domain=(0, 1))
    found = judged(solve, pipe, [32, 64, 128, 256], 0.5)
    assert "PASS" in found and ("does not exercise the condition at x = 0" in found) == (not inflow)


def verdict_on(drawn):
    study = verify.Study(equation=verify.Equation(**drawn.equation), schemes=[drawn.scheme], **drawn.study)
    return verify.run(study).verdicts[0]


@pytest.mark.slow
def test_a_front_that_cuts_the_corners_of_cells_is_no_wrong_start():
    drawn = draw(501049, dim=2, held_out=True)
    assert drawn.family == "porous medium" and verdict_on(drawn).outcome == "pass"


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2060, 2169, 2189])
def test_the_layer_of_a_splitting_is_no_wrong_flux(monkeypatch, seed):
    monkeypatch.setitem(drawing.METHODS, True, [one for one in drawing.METHODS[True] if one.name == "strang"])
    assert verdict_on(draw(seed, dim=1, held_out=True)).outcome == "undecided"


def test_of_many_terms_a_pass_lists_the_least_sensitive():
    terms = " + ".join(f"cos({k}*x)" for k in range(1, 8))
    solve = saved(lambda x, t: 1 + t * sum(np.cos(k * x) for k in range(1, 8)), np.linspace(0, 1, 17))
    found = judged(solve, verify.Equation(f"u_t = {terms}", domain=(0, 1)))
    assert found.count("% in `") == 3 and "% in any other term would have shown" in found


@pytest.mark.slow
def test_a_radial_diffusion_is_no_stiff_relaxation():
    verdict = verdict_on(draw_graded(709010, bug="term"))
    assert (verdict.outcome, verdict.cause) == ("fail", "a")


@pytest.mark.slow
def test_a_wrong_flux_that_a_layer_could_explain_does_not_pass():
    verdict = verdict_on(draw(705001, dim=2, bug="side", held_out=True))
    assert verdict.outcome == "undecided" and "the condition at y = 1 seems off by about" in verdict.verdict
