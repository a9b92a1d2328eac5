"""The annotations that built-ins give their parameters. Others can be made from any Kind.

`PerRun` parameters, and laws and formulas, may depend on random values. The built-in is then called
once for each batch of runs, with an array where each random number stood.
"""

from __future__ import annotations

from typing import Annotated, TypeAlias

from reldsl.array_types import Floats, PerRun
from reldsl.compiler.types import Instance, InTime, LawOf, Many, Number, Numbers, Truth, domains
from reldsl.compiler.units import RATE, TIME
from reldsl.formulas.tree import Formula
from reldsl.laws.law import Law
from reldsl.processes.process import Process

Real: TypeAlias = Annotated[PerRun, Number()]
Positive: TypeAlias = Annotated[PerRun, Number(domains.POSITIVE)]
Probability: TypeAlias = Annotated[PerRun, Number(domains.PROBABILITY)]
Rate: TypeAlias = Annotated[PerRun, Number(domains.POSITIVE, RATE)]
Duration: TypeAlias = Annotated[PerRun, Number(domains.POSITIVE, TIME)]
Age: TypeAlias = Annotated[PerRun, Number(domains.NON_NEGATIVE, TIME)]
Position: TypeAlias = Annotated[PerRun, Number(domains.FINITE, TIME)]

Count: TypeAlias = Annotated[int, Number(domains.COUNT, fixed=True)]
FixedProbability: TypeAlias = Annotated[float, Number(domains.PROBABILITY, fixed=True)]
FixedDuration: TypeAlias = Annotated[float, Number(domains.POSITIVE, TIME, fixed=True)]

Probabilities: TypeAlias = Annotated[Floats, Numbers(Number(domains.PROBABILITY))]

PlainFormula: TypeAlias = Annotated[Formula, InTime()]
RateFormula: TypeAlias = Annotated[Formula, InTime(RATE)]

Distribution: TypeAlias = Annotated[Law, LawOf(durations=False)]
Distributions: TypeAlias = Annotated[tuple[Law, ...], Many(LawOf(durations=False))]
Life: TypeAlias = Annotated[Law, LawOf(durations=True)]
Events: TypeAlias = Annotated[Process, Instance(Process, "a process")]

Text: TypeAlias = Annotated[str, Instance(str, "text", "put it in quotes")]
Flag: TypeAlias = Annotated[bool, Truth()]
