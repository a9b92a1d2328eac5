"""Help on statements, operator words and the keys after `with`: the usage, then the meaning."""

STATEMENTS = {
    "unit": (
        "unit hours",
        "Says what bare numbers mean, and labels the output: seconds, minutes, hours, days, weeks, "
        "months, years, or a plain label such as `km`. A number may carry a unit of its own, as in "
        "`5 years`, `48 h`, `2/year` or `200 FIT`.",
    ),
    "let": (
        "let name = value\nlet name(parameter, ...) = value",
        "Names a number, list, formula in `t`, law, table, crew or stock. `--set` and `params=` "
        "override it, and `sweep` varies it. With parameters it is a function, which cannot call "
        "itself. `[value for name in list if condition]` makes a list from another.",
    ),
    "component": (
        "component A, B ~ law\ncomponent pump[3] ~ law with key = value, ...",
        "Declares independent physical units. One name is one unit, however often it appears. "
        "`pump` is the list of `pump[1]` to `pump[3]`. Texts in the brackets are tags: after "
        '`component item[eq.tag] ~ ...`, one of them is `item["P-101A"]`.',
    ),
    "block": (
        "block name = structure\nblock name = structure with key = value, ...\n"
        "block name[tags] = [structure, ...]",
        "Names a subsystem. A structure says what must work: `A & B` needs both, `A | B` either, "
        "and `2 of (A, B, C)` any two.",
    ),
    "system": (
        "system = structure\nsystem = structure with key = value, ...",
        "The block that analyses take when they have no `for`.",
    ),
    "event": (
        "event a, b ~ law\nevent sensor[3] ~ law with key = value, ...",
        "Declares basic events of a fault tree. It is `component` by another name.",
    ),
    "gate": (
        "gate name = a or (b and c)\ngate name = at_least(2, a, b, c) with key = value, ...",
        "Names a gate of a fault tree. A gate says what goes wrong, with `and`, `or`, `not`, "
        "`at_least`, `any`, `all` and `xor`. In it a component or block stands for its failure, "
        "and a fixed condition is a house event.",
    ),
    "top": (
        "top = a or (b and c)",
        "The gate that analyses take when they have no `for`.",
    ),
    "phase": (
        "phase name = structure with duration = time, key = value, ...",
        "Names a part of a mission, and says what must work during it. `mission` puts phases in "
        "order.",
    ),
    "random": (
        "random x, y ~ law\nrandom M[3, 3] ~ law",
        "Declares values that are drawn once in each run. They may be parameters of laws and "
        "processes, or parts of a target, as in `simulate 1e6 for strength > stress`.",
    ),
    "uncertain": (
        "uncertain rate ~ lognormal(median = 1e-5, error_factor = 3)",
        "Declares values that are fixed but not known. An analysis is repeated for many `draws` of "
        "them, and gives the mean and the range of each figure.",
    ),
    "process": (
        "process name ~ power_law(1000, 1.5)",
        "Declares a stream of events, such as the failures of a repairable unit.",
    ),
    "depend": (
        "depend A, B ~ coupling",
        "Makes lifetimes dependent, while each keeps its own law. The couplings are `gaussian`, "
        "`clayton`, `gumbel` and `common_cause`. With `triggered(A)`, they fail when A does.",
    ),
    "include": (
        'include "library.rel"',
        "Takes in the declarations of another file, and none of its analyses. The file is found "
        "as `read` finds one. An Open-PSA or Galileo file declares its events, gates and `top`.",
    ),
    "simulate": (
        "simulate N [for target, ...] [option ...]",
        "Estimates every measure of the targets from N runs, each with its interval.",
    ),
    "exact": (
        "exact [for target, ...] [option ...]",
        "Computes the measures that it can without random numbers, and names those it left out.",
    ),
    "explain": (
        "explain [target] [confidence 90%] [one_sided]",
        "Shows how each declaration was read, how it will be drawn, and the estimates of a fit. "
        "The options set the level of the bounds on those estimates.",
    ),
    "plot": (
        "plot KIND [for target, ...] [option ...]",
        "Draws the latest analysis of each target, or makes one.",
    ),
}

OPERATORS = {
    "of": ("2 of (A, B, C)\n6 of disk", "Works while at least so many of its members work."),
    "with": (
        "component A ~ law with key = value, ...",
        "Gives a component its age, repair and maintenance, or a block its cost of downtime. "
        "The keys are under `component` and `block`.",
    ),
    "and": (
        "x > 1 and y > 1",
        "Both conditions hold. In a gate, both inputs have occurred. In a block, `A & B` says that "
        "both must work.",
    ),
    "or": (
        "x > 1 or y > 1",
        "Either condition holds. In a gate, either input has occurred. In a block, `A | B` says "
        "that either must work.",
    ),
    "not": ("not x > 1", "The condition does not hold. In a gate, the input has not occurred."),
}

KEYS = {
    "age": "It has already survived this long at time 0.",
    "repair": "The law of the repair time; 0 is instant. Without it or `inspect_every`, a failure "
    "is final.",
    "mttr": "The mean time to repair: short for `repair = exponential(mean = ...)`.",
    "restoration": "What a repair achieves: 1 is as good as new, and 0 as bad as old.",
    "kijima": "With 1, a repair undoes only wear since the last one, or since time 0; with 2, "
    "all wear so far.",
    "replace_at_age": "Renews the unit preventively when it reaches this age, even if it has a "
    "hidden failure.",
    "replace_every": "Renews the unit at each multiple of this time, unless its repair is under "
    "way or waiting.",
    "replace_offset": "Shifts the calendar of `replace_every`.",
    "offset": "Shifts the calendars of `replace_every` and `inspect_every` that have no offset "
    "of their own.",
    "maintenance": "The law of the downtime of a preventive renewal, which is no failure.",
    "inspect_every": "A failure stays hidden and unrepaired until the next multiple of this time.",
    "inspect_offset": "Shifts the calendar of `inspect_every`.",
    "test_coverage": "The share of the undetected failures that an inspection finds. The rest stay "
    "until `replace_every`. It needs an exponential law.",
    "partial_test_every": "The time between partial tests, such as partial strokes of a valve.",
    "partial_test_coverage": "The share of the undetected failures that a partial test finds.",
    "diagnostic_coverage": "The share of the failures that are detected, and repaired at once. "
    "It needs an exponential law.",
    "crew": "Repairs wait for a free member of this crew.",
    "spares": "Each repair orders a part for this stock, and takes one or waits for one.",
    "priority": "The place in the crew's queue: the lowest number first, and components without "
    "one last. No repair is broken off.",
    "planned_spares": "Each preventive renewal takes a part from this stock. The component runs "
    "on while it waits for one, and repairs take parts first.",
    "repair_cost": "Charged at each failure.",
    "maintenance_cost": "Charged at each preventive renewal.",
    "inspection_cost": "Charged at each inspection.",
    "downtime_cost": "Charged for each unit of time of downtime, or of lost production.",
    "dormancy": "The speed at which it ages as a waiting spare, in place of its group's.",
    "capacity": "The most flow that it passes, as in `50%`. Without one there is no limit.",
    "demand": "The flow that is asked of the target, by default 100%.",
    "acceleration": "The speed at which all components age: in a phase a number, and on a target "
    "a formula in the system's time `t`. Repairs and calendars keep their own pace.",
    "duration": "How long the phase lasts.",
    "idle": "The components and blocks that do not age in this phase.",
    "pause": "Whether components stop ageing while the target is down.",
}
