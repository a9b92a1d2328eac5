"""Matches the arguments of a call to the parameters of one of the built-in's spellings."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from reldsl.compiler.builtins.registry import Builtin, Form, Parameter
from reldsl.compiler.values import Value
from reldsl.diagnostics import ReldslError, Span, error, listed, nearest


@dataclass(slots=True, eq=False, repr=False)
class Given:
    """An argument with its value. `name` is in lower case, and None for a positional one."""

    name: str | None
    value: Value
    span: Span
    name_span: Span | None = None

    def with_value(self, value: Value) -> Given:
        """The same argument with another value."""
        return Given(self.name, value, self.span, self.name_span)


Bound = dict[Parameter, list[Given]]

_MOST_NAMES_KEPT = 6

# What other tools and books call our parameters.
_OUR_NAMES = {
    **dict.fromkeys(("lambda", "λ", "failure_rate"), ("rate",)),
    **dict.fromkeys(("mtbf", "mttr", "mu", "μ", "average"), ("mean", "repair", "mu")),
    **dict.fromkeys(("std", "stdev", "sigma", "σ"), ("sd", "sigma")),
    **dict.fromkeys(("loc", "gamma", "γ", "shift"), ("location",)),
    **dict.fromkeys(("min", "lower"), ("low",)),
    **dict.fromkeys(("max", "upper"), ("high",)),
    **dict.fromkeys(("reliability", "r"), ("works",)),
    **dict.fromkeys(("dc", "diagnostics"), ("diagnostic_coverage",)),
    **dict.fromkeys(("proof_test", "proof_test_interval", "test_interval"), ("inspect_every",)),
    **dict.fromkeys(("ptc", "proof_test_coverage"), ("test_coverage",)),
    **dict.fromkeys(("beta_d", "betad"), ("beta_detected",)),
    "pfd": ("fails",),
    "η": ("scale",),
    "β": ("shape",),
    "k": ("need", "stages", "shape"),
}


def bind_arguments(builtin: Builtin, given: Sequence[Given], span: Span) -> tuple[Form, Bound]:
    """Match arguments to the first form that fits, or raise the error of the nearest form."""
    names = tuple([argument.name for argument in given])
    if (match := builtin.matches.get(names)) is None:
        match = _match(builtin, given, span)
        if len(names) <= _MOST_NAMES_KEPT:
            builtin.matches[names] = match
    form, parameters = match
    bound: Bound = {}
    for position, argument in enumerate(given):
        bound.setdefault(parameters[position], []).append(argument)
    return form, bound


def _match(builtin: Builtin, given: Sequence[Given], span: Span) -> tuple[Form, list[Parameter]]:
    _check_names(builtin, given)
    names = {argument.name for argument in given} - {None}
    errors = []
    for form in [f for f in builtin.forms if f.by_name.keys() >= names] or builtin.forms:
        try:
            return form, _parameters_for(builtin, form, given, span)
        except ReldslError as caught:
            errors.append((len(names & form.by_name.keys()), caught))
    raise max(errors, key=lambda scored: scored[0])[1]


def _usage(builtin: Builtin) -> str:
    return f"write {listed([f'`{form}`' for form in builtin.forms], 'or')}"


def _check_names(builtin: Builtin, given: Sequence[Given]) -> None:
    named = False
    for argument in given:
        if argument.name is None and named:
            message = "an argument without a name cannot follow one with a name"
            raise error("argument-order", message, _usage(builtin), argument.span)
        named = argument.name is not None
        if argument.name and not any(argument.name in form.by_name for form in builtin.forms):
            names = [name for form in builtin.forms for name in form.by_name]
            ours = (name for name in _OUR_NAMES.get(argument.name, ()) if name in names)
            match = next(ours, None) or nearest(argument.name, names)
            choices = listed([f"`{name}`" for name in builtin.parameters], most=30)
            raise error(
                "unknown-argument",
                f"`{builtin.name}` takes no `{argument.name}`",
                f"did you mean `{match}`?" if match else f"it takes {choices or 'nothing'}",
                argument.name_span,
            )


def _parameters_for(
    builtin: Builtin, form: Form, given: Sequence[Given], span: Span
) -> list[Parameter]:
    positional = [parameter for parameter in form.parameters if parameter.positional]
    bound: list[Parameter] = []
    for position, argument in enumerate(given):
        if argument.name is not None:
            parameter = form.by_name.get(argument.name)
        elif position < len(positional):
            parameter = positional[position]
        else:
            parameter = next((p for p in positional if p.repeats), None)
        if parameter is None or (not parameter.repeats and parameter in bound):
            message = _surplus(form, argument, parameter, len(positional))
            hint = "keep one" if parameter else _usage(builtin)
            if builtin.name == "cdf" and argument.name is None:
                hint += " to make a law; its value at a time is `1 - reliability(law, time)`"
            raise error("surplus-argument", message, hint, argument.span)
        bound.append(parameter)
    missing = [f"`{p.name}`" for p in form.parameters if p.required and p not in bound]
    if missing:
        message = f"`{form.name}` needs {listed(missing)}"
        raise error("missing-argument", message, _usage(builtin), span)
    return bound


def _surplus(form: Form, argument: Given, parameter: Parameter | None, positions: int) -> str:
    if parameter is not None:
        return f"`{parameter.name}` of `{form.name}` is given twice"
    if argument.name is not None:
        return f"`{argument.name}` does not go with the other arguments of `{form.name}`"
    if not positions:
        return f"the arguments of `{form.name}` need their names"
    return f"`{form.name}` takes at most {positions} argument{'s' * (positions > 1)} without a name"
