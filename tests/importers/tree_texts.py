"""Small fault-tree files, all made up, and helpers that convert and run them."""

import pytest

import reldsl
from reldsl.importers.tree_files import ModelFile, convert

COOLING = """\
// Kühlung, made-up rates
toplevel "Cooling";
"Cooling" or "Pumps" "V-101" "Power";
"Pumps" and "Duty" "Standby";  // in the pump house

"Power" 2of3 "G1" "G2" "G3";
"Duty" lambda=0.5 dorm=0;
"Standby" lambda=2.5e-1 phases=2;
"V-101" prob=0.002;
"G1" prob=0.1; "G2" prob=0.1; "G3" prob=0.1;
"""

TANK = """\
<?xml version="1.0" encoding="UTF-8"?>
<opsa-mef>
  <define-fault-tree name="Tank">
    <define-gate name="Overflow">
      <label>Überlauf &amp; spill</label>
      <and>
        <basic-event name="Valve-ä"/>
        <or><event name="Alarm"/><house-event name="Night"/></or>
      </and>
    </define-gate>
  </define-fault-tree>
  <model-data>
    <define-parameter name="rate" unit="hours-1"><float value="1e-5"/></define-parameter>
    <define-basic-event name="Valve-ä">
      <exponential><parameter name="rate"/><system-mission-time/></exponential>
    </define-basic-event>
    <define-basic-event name="Alarm"><float value="0.25"/></define-basic-event>
    <define-house-event name="Night"><constant value="false"/></define-house-event>
  </model-data>
</opsa-mef>
"""


def converted(*texts, uncertain=False):
    suffix = "xml" if texts[0].lstrip().startswith("<") else "dft"
    files = [ModelFile.of(text.encode(), f"tree{n}.{suffix}") for n, text in enumerate(texts)]
    return convert(files, uncertain)


def probability_in(result):
    (value,) = (row.value for row in result.estimates if row.measure == "probability")
    return value


def probability(*texts, **params):
    return probability_in(reldsl.run(converted(*texts).text, params)[0])


def refusal(*texts):
    with pytest.raises(reldsl.ReldslError) as caught:
        converted(*texts)
    return caught.value.diagnostics[0]


def warning_codes(text):
    return [one.code for one in converted(text).warnings]
