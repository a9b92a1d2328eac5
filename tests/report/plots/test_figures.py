"""What ends up on the figures."""

import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

import reldsl
from reldsl.report.report import Report
from reldsl.vocabulary.plot_kinds import PLOT_KINDS
from tests.report.samples import simulated

MODEL = """
unit hours
let scale = 1000
component a_valve_with_a_very_long_name_in_the_north_hall ~ exponential(mean = 9000)
component pump[3] ~ weibull(scale, 2)
system = a_valve_with_a_very_long_name_in_the_north_hall & 2 of pump
process p ~ alternating(exponential(mean = 100), exponential(mean = 10))
component tested ~ exponential(1e-5) with inspect_every = 100
let life = fit(weibull, [18, 29, 33, 42, 46, 52, 68, 84, 93, 127])
let hot = fit(weibull, [90, 140, 230, 20, 35, 60], celsius = [80, 80, 80, 120, 120, 120])
"""
STATEMENTS = dict.fromkeys(PLOT_KINDS, "") | {
    "availability": "for p until 500",
    "unavailability": "for tested until 500",
    "losses": "for tested until 500",
    "count": "for p until 500 seed 1",
    "timeline": "for p until 500",
    "sweep": "sweep scale = [500, 1000, 2000]",
    "fit": "for life",
    "stress": "for under(hot, celsius = 40)",
}


def axes_of(script, **options):
    return reldsl.run(script, seed=1, **options).plot().axes[0]


def shown_texts(figure):
    """The texts that rendering really draws, with their places."""
    renderer, drawn = FigureCanvasAgg(figure).get_renderer(), []
    figure.draw_without_rendering()
    renderer.draw_text = lambda *args, mtext=None, **_: drawn.append(mtext)
    figure.set_layout_engine("none")
    figure.draw(renderer)
    return [(text, text.get_window_extent(renderer)) for text in drawn if text]


@pytest.mark.parametrize("kind", PLOT_KINDS)
def test_no_label_is_clipped_or_lies_on_another(kind):
    figure = axes_of(f"{MODEL}simulate 4000; plot {kind} {STATEMENTS[kind]}").figure
    texts = shown_texts(figure)
    assert len(texts) > 4
    for position, (text, box) in enumerate(texts):
        assert all(figure.bbox.padded(1).contains(*corner) for corner in box.corners()), text
        assert not [other for other, place in texts[:position] if box.padded(-1).overlaps(place)]


def test_long_names_widen_the_figure_and_do_not_squeeze_the_axes():
    names = [f"the_{word}_feedwater_pump_of_unit_two_in_the_north_hall" for word in ("old", "new")]
    figure = Report([simulated(name, name) for name in names]).plot("causes")
    figure.draw_without_rendering()
    assert figure.axes[0].bbox.width > 4.5 * figure.dpi


def test_the_band_holds_the_exact_curve_which_lies_over_the_simulated_one():
    law = "unit km; let law = weibull(1, 2)\n"
    ax = axes_of(law + "simulate 4000 for law confidence 99.99%; plot reliability for law")
    simulation, exact = ax.lines
    assert exact.get_ydata() == pytest.approx(np.exp(-(exact.get_xdata() ** 2)))
    assert exact.get_zorder() > simulation.get_zorder()
    assert ax.collections[0].get_paths()[0].contains_point((1, np.exp(-1)))
    assert ax.get_xlabel() == "time (km)"
    assert [text.get_text() for text in ax.get_legend().texts] == ["simulated", "exact"]


@pytest.mark.parametrize("shape", [0.5, 3])
def test_on_weibull_paper_a_weibull_law_is_straight_and_its_slope_is_its_shape(shape):
    ax = axes_of(f"plot weibull for weibull(100, {shape})")
    points = ax.lines[0].get_xydata()
    x, y = ax.transScale.transform(points[(points[:, 1] > 1e-4) & (points[:, 1] < 0.999)]).T
    assert y == pytest.approx(shape * np.log(10) * (x - 2), abs=1e-6)


def test_tiny_chances_get_a_logarithmic_axis():
    ax = axes_of("plot unreliability for exponential(1e-15) until 1000")
    assert ax.get_yscale() == "log"
    assert ax.get_ylim()[0] < 1e-13 < 1e-12 < ax.get_ylim()[1] < 1e-10


def test_bars_are_as_long_as_the_shares():
    ax = axes_of(
        "component a ~ exponential(1); component b ~ exponential(3); plot causes for a & b"
    )
    assert [label.get_text() for label in ax.get_yticklabels()] == ["b", "a"]
    assert [bar.get_width() for bar in ax.patches] == pytest.approx([0.75, 0.25])


@pytest.mark.parametrize("kind", ["reliability", "causes"])
def test_names_are_not_mathtext(kind):
    names = ["_$\\nonsense{$", "$a^2$"]
    report = Report([simulated(name, name) for name in names], unit="$\\frac$")
    with matplotlib.rc_context({"axes.formatter.use_mathtext": True}):
        texts = [text for text, _ in shown_texts(report.plot(kind))]
    assert set(names) <= {text.get_text() for text in texts}
    assert not any(text.get_parse_math() for text in texts if "$" in text.get_text())


def test_a_diagram_shrinks_its_text_to_fit_given_axes():
    report = reldsl.run(MODEL + "plot diagram")
    sizes = []
    for inches in (8, 4):
        ax, other = Figure(figsize=(inches, 8)).subplots(2)
        assert report.plot(ax=ax) is ax.figure
        ax.figure.draw_without_rendering()
        sizes += [t.get_fontsize() for t in ax.findobj(Text) if t.get_text() == "pump[1]"]
        assert not other.has_data()
    assert sizes[0] == pytest.approx(2 * sizes[1])


def test_plots_are_saved_under_plain_names(tmp_path):
    report = reldsl.run("random x ~ normal(0, 1); plot density for x / 2")
    (path,) = report.save_plots(tmp_path / "new")
    assert path == tmp_path / "new" / "1-density-x-2.png"
    assert path.read_bytes().startswith(b"\x89PNG")


def test_matplotlib_is_loaded_late_and_its_settings_are_left_alone():
    code = """
import sys, reldsl
reldsl.run("simulate 100 for weibull(1, 2)").to_html()
assert "matplotlib" not in sys.modules
import matplotlib
before = dict(dict.items(matplotlib.rcParams))
reldsl.run("plot weibull for weibull(1, 2)").to_html()
assert dict(dict.items(matplotlib.rcParams)) == before
assert "matplotlib.pyplot" not in sys.modules
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
