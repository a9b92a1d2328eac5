"""The parameters of a law or process as numbers, as in `life.shape`."""

from __future__ import annotations

from reldsl.array_types import PerRun
from reldsl.compiler.values import Numeric, Value, is_law, is_process, quoted, text_of
from reldsl.diagnostics import did_you_mean, error, listed
from reldsl.laws.families.family import Family
from reldsl.laws.law import Law


def has_parameters(value: Value) -> bool:
    """Whether it is a law, a process or a fit with stresses."""
    from reldsl.fitting.stress_model import StressModel

    return is_law(value) or is_process(value) or isinstance(value, StressModel)


def parameter_of(model: Value, name: str) -> Numeric:
    """The parameter of that name, of a fit or of a law or process that was written out."""
    parameters = _parameters(model)
    if name.lower() in parameters:
        return Numeric(float(parameters[name.lower()]))
    names = listed([f"`{known}`" for known in parameters])
    hint = did_you_mean(name, parameters, f"it has {names}")
    if name.lower() in ("mean", "mttf", "median"):
        hint = "write `mean(law)`, or `quantile(law, 50%)` for the median"
    elif not parameters:
        hint = "only a fit, or a family such as `weibull(...)`, has them, and none that is random"
    message = f"`{quoted(text_of(model))}` has no parameter `{quoted(name)}`"
    raise error("unknown-parameter", message, hint)


def _parameters(model: Value) -> dict[str, PerRun]:
    from reldsl.fitting.law_fit import origin_of
    from reldsl.fitting.stress_model import StressModel
    from reldsl.processes.poisson import Homogeneous, PowerLaw

    match model:
        case StressModel():
            return model.fit.parameters_at(model.fit.point)
        case Law():
            origin = origin_of(model)
            fitted = origin.fit.parameters_at(origin.fit.point) if origin else {}
            return fitted | (model.parameters if isinstance(model, Family) else {})
        case PowerLaw():
            return {"scale": model.scale, "shape": model.shape}
        case Homogeneous():
            return {"rate": model.rate}
    return {}
