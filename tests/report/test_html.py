from base64 import b64decode
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

import reldsl
from reldsl.diagnostics import warning
from reldsl.report.report import Report
from tests.report.samples import simulated, with_every_field

MARKUP = "<b id='x'>&amp;\"</td>"


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.open, self.words = [], [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        self.open += [tag] * (tag not in ("img", "br", "meta"))

    def handle_endtag(self, tag):
        assert self.open.pop() == tag

    def handle_data(self, data):
        self.words.append(data.strip())

    def images(self):
        return [
            b64decode(given["src"].partition(",")[2]) for tag, given in self.tags if tag == "img"
        ]


def card_of(report):
    return report._repr_mimebundle_()["text/html"]


def test_the_card_has_headlines_a_curve_the_causes_and_the_laws():
    page = Page(card_of(Report([simulated()])))
    assert set(page.words) >= {
        *(
            "MTTF",
            "0.7412",
            "0.7400 to 0.7425",
            "Reliability",
            "Main causes of failure over the whole life",
        ),
        "weibull(scale=1, shape=2), mean 0.8862",
    }
    assert b"<polyline" in page.images()[0]
    assert not page.open


def test_the_page_needs_no_script_or_other_file():
    page = Page(reldsl.run("plot hazard for weibull(1, 2)").to_html())
    assert not {tag for tag, _ in page.tags} & {"script", "link", "svg", "iframe"}
    assert all(given["src"].startswith("data:") for _, given in page.tags if "src" in given)
    assert page.images()[0].startswith(b"\x89PNG")


def test_text_takes_its_colour_from_the_theme():
    styles = [given.get("style", "") for _, given in Page(card_of(with_every_field())).tags]
    colours = {rule for style in styles for rule in style.split(";") if rule.startswith("color:")}
    assert colours == {"color:inherit"}


@pytest.mark.parametrize("swept", [False, True])
def test_a_users_text_stays_text(swept):
    results = [
        simulated(MARKUP, MARKUP, unit=MARKUP, notes=(MARKUP,), parameters={MARKUP: value})
        for value in [MARKUP, 2.0][: 1 + swept]
    ]
    page = Page(Report(results, [warning("code", MARKUP, MARKUP)]).to_html())
    assert not any("id" in given for _, given in page.tags)
    assert MARKUP in page.words
    assert not page.open
    for image in page.images():
        assert f"time ({MARKUP})" in ElementTree.fromstring(image).itertext()


def test_the_small_curve_leaves_out_a_long_tail():
    # Half have failed by 1.4, and 999 in 1,000 only by 5,600.
    (image,) = Page(reldsl.run("exact for lomax(1, 0.8)").to_html()).images()
    labels = [text for text in ElementTree.fromstring(image).itertext() if text != "time"]
    assert 10 <= max(float(label) for label in labels) <= 30
