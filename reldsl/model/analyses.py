"""The analyses of a compiled script, with their options and sweep variants."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Protocol, TypeAlias

from reldsl.diagnostics import Diagnostic, Span
from reldsl.estimates import FitSummary, Level
from reldsl.model.as_written import AsWritten
from reldsl.model.criteria import Criteria, SweptName
from reldsl.model.targets import Target

Layout: TypeAlias = Literal["random", "sobol", "latin"]

STANDARD_LIVES = (0.1, 0.5, 0.9)


class Congruential(NamedTuple):
    """The generator x -> (multiplier x + increment) mod modulus."""

    multiplier: int
    increment: int
    modulus: int


GENERATORS = ("sfc64", "pcg64", "philox", "mt19937", "lehmer")


@dataclass(frozen=True)
class Options:
    """The options of one analysis. `written` holds the keywords that the user gave.

    A plot that draws no causes turns `with_cause_by` off, since it may ask about many times.
    Bounds from the data set `curve_times`, the only times at which they need a lifetime's curves.
    They and searches turn `with_causes` off, which lets an engine skip the rows `cause`.
    A trial of a search or sensitivity names the only measures that are `needed`. Others may be
    left out, or left without bounds.
    Simulations have common random numbers if they share a seed and `chunk_runs`, the largest chunk.
    `unit_in_hours` is the length of the model's unit, or None if that is no time.
    """

    runs: int | None = None
    at: tuple[float, ...] = ()
    until: float | None = None
    life: tuple[float, ...] = ()
    seed: int | None = None
    confidence: float = 0.95
    one_sided: bool = False
    antithetic: bool = False
    layout: Layout = "random"
    generator: str | Congruential | None = None
    synchronized: bool = False
    rare: bool = False
    precision: float | None = None
    compare: bool = False
    importance: bool = False
    cuts: bool = False
    signature: bool = False
    sil: bool = False
    sensitivity: float | None = None
    chunk_runs: int | None = None
    draws: int | None = None
    unit_in_hours: float | None = 1.0
    with_cause_by: bool = True
    with_causes: bool = True
    needed: frozenset[str] | None = None
    curve_times: tuple[float, ...] | None = None
    written: frozenset[str] = frozenset()

    @property
    def level(self) -> Level:
        """The level of every interval."""
        return Level(self.confidence, self.one_sided)

    @property
    def times(self) -> tuple[float, ...]:
        """The times to report, in order: those of `at`, and the horizon."""
        return tuple(sorted({*self.at, *(() if self.until is None else (self.until,))}))

    @property
    def horizon(self) -> float | None:
        """The time at which runs end: `until`, else the last `at` time, else None."""
        return max(self.times, default=None) if self.until is None else self.until

    @property
    def lives(self) -> tuple[float, ...]:
        """The fractions failed for which B-lives, or quantiles, are reported."""
        return tuple(sorted({*STANDARD_LIVES, *self.life}))


class Recompiler(Protocol):
    """Compiles a target again, with these laws or processes in place of its fits.

    `draw` puts each uncertain value at the quantile of a probability, or with None makes it a
    variable of the target, among its `randoms`.
    """

    def __call__(
        self,
        target: Target,
        models: Mapping[FitSummary, object],
        draw: Mapping[str, float | None] | None = None,
    ) -> Target: ...


@dataclass(frozen=True, eq=False)
class Variant:
    """An analysis at one value of its sweep, which `parameters` holds."""

    targets: tuple[Target, ...]
    options: Options
    parameters: Mapping[str, float | str] = field(default_factory=dict)
    warnings: tuple[Diagnostic, ...] = ()
    """Only from `variant_at`. The warnings of a script's own variants are the script's."""
    with_models: Recompiler | None = field(default=None, repr=False)
    criteria: Criteria = field(default_factory=Criteria)

    @property
    def has_draws(self) -> bool:
        """Whether it is repeated for draws of uncertain values, or of fitted parameters."""
        fits = (fit for target in self.targets for fit in target.fits)
        draws_fits = self.options.runs and self.options.draws
        return any(target.uncertain for target in self.targets) or bool(
            draws_fits and any(not fit.with_uncertainty for fit in fits)
        )


@dataclass(frozen=True, eq=False)
class Analysis:
    """One analysis statement, with a variant for each value of its sweep, or else just one."""

    kind: Literal["simulate", "exact", "explain", "plot"]
    variants: tuple[Variant, ...]
    plot_kind: str | None = None
    span: Span | None = None
    compiler: Callable[[Mapping[str, object]], Variant] | None = field(default=None, repr=False)
    """What `variant_at` calls."""
    space: tuple[SweptName, ...] = ()
    """What a search may choose from. It then has only one variant, as a sample."""
    as_written: AsWritten = field(default_factory=AsWritten)

    def variant_at(self, values: Mapping[str, object]) -> Variant:
        """Compile the statement again, with these `let`s set to Python or `ScriptValue`s.

        All other `let`s, a swept one included, are as the script declares them. A bad value raises
        a ReldslError. Asking changes nothing, so several threads may ask at once.
        """
        assert self.compiler is not None, "only a script's own analyses can be compiled again"
        return self.compiler(values)
