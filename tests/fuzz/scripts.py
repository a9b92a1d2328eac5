"""Random scripts that parse, but mean little: they test the compiler's checks."""

import re
from pathlib import Path

from reldsl.compiler.builtins import BUILTINS
from reldsl.compiler.with_settings import SETTINGS
from reldsl.diagnostics import Source
from reldsl.syntax.keywords import FLAG_OPTIONS, LIST_OPTIONS, TERMINALS, VALUE_OPTIONS
from reldsl.syntax.scanner import VALUES, scan
from tests.fuzz.models import model

EXAMPLES = Path(__file__).parents[2] / "examples"

PRELUDE = """component A, B, pump[2] ~ weibull(1, 2); block pair = A | B
    random x ~ uniform(1, 2); random M[2, 2] ~ normal(0, 1); random s ~ subset(2)
    let law = gamma(2, 1); let team = crew(1); let shelf = stock(1); let d = $table
    process shocks ~ hpp(1); let k = 2
"""
PARAMS = {"table": {"hours": [1.0, 2.0, 5.0], "state": ["F", "S", "F"]}}

NUMBERS = ("0", "1", "2", "3", "0.5", "-1", "1e-300", "1e300", "inf", "-inf", "0/0", "1e15", "k")
LISTS = ("[]", "[1]", "[1, 2]", "[0.5, 0.5]", "[[1, 0], [0, 1]]", "[[]]", "[x, 1]", "[1, [2]]")
LAWS = ("law", "normal(0, 1)", "constant(0)", "weibull(x, 2)", "probability(works = 0.5)")
OTHERS = (
    *("t", "1 - t", "x", "x * t", "M", "s", "true", "x > 1", "2 days", "3/year", "[1 h, 1/h]"),
    *("A", "pump", "pair", "copies(A, 2)", "[A, law]", "[law, law]", "team", "shelf", "shocks"),
    *("d", "d.hours", "d.state", '"text"', '["a", "b"]', "weibull", "lcg(5, 1, 8)", "subset(2)"),
    *("clayton(1)", '"polygon"', '"thinning"', '"special"', '"rejection"', "in -> A -> out"),
)
OPERATORS = ("+", "-", "*", "/", "^", "&", "|", "of", "<", "==", "and", "or", "->")


def expression(random, depth=2):
    roll = random.random()
    if depth == 0 or roll < 0.3:
        return random.choice(random.choice([NUMBERS, NUMBERS, LISTS, LAWS, OTHERS, OTHERS]))
    if roll < 0.75:
        return call(random, depth)
    left, right = expression(random, depth - 1), expression(random, depth - 1)
    if roll < 0.9:
        return f"(({left}) {random.choice(OPERATORS)} ({right}))"
    forms = ["({})[{}]", "[{}, {}]", "({})[1, {}]", "(-({}))", "(not ({}))", "(({}) days)"]
    return random.choice(forms).format(left, right)


def call(random, depth):
    form = random.choice(BUILTINS[random.choice(sorted(BUILTINS))].forms)
    return f"{form.name}({_arguments(form, random, depth, rarely=0.15)})"


def _arguments(form, random, depth, rarely):
    given = []
    for parameter in form.parameters:
        if parameter.repeats:
            given += [_argument(parameter, random, depth) for _ in range(random.randint(1, 3))]
        elif parameter.required or random.random() < rarely:
            name = "" if parameter.positional and parameter.required else f"{parameter.name} = "
            given.append(name + _argument(parameter, random, depth))
    return ", ".join(given)


def _argument(parameter, random, depth):
    """Mostly of the kind that is wanted, so that the call gets past its first check."""
    wanted = str(parameter.kind)
    if random.random() < 0.3:
        return expression(random, depth - 1)
    if wanted.startswith('"'):
        return random.choice(re.findall('"[^"]*"', wanted))
    for start, choices in (
        ("a list, each a law", ["[law, law]", "[1, law]"]),
        (("a list", "a matrix", "a column"), [*LISTS, "d.hours"]),
        ("a law", LAWS),
        ("a process", ["shocks", "hpp(x)", "renewal(law)"]),
        ("a formula", ["t", "x * t", "exp(-t)", "1 - exp(-t)", *NUMBERS]),
        ("components", ["A", "pump", "pair", "copies(law, 2)"]),
        ("a family", ["weibull", "[gamma, lognormal]", "power_law"]),
    ):
        if wanted.startswith(start):
            return random.choice(choices)
    return random.choice([*NUMBERS, "1", "2", "0.5", "x"])


def nonsense(random):
    """One statement of any kind, with anything in its places."""
    a, b = call(random, 2), expression(random, 1)
    option = random.choice([*LIST_OPTIONS, *VALUE_OPTIONS, "sweep k ="])
    settings = _arguments(SETTINGS["component"].forms[0], random, 1, rarely=0.15) or "age = 1"
    return PRELUDE + random.choice(
        [
            *[f"simulate 20 for {a}", f"exact for {a}", f"explain {a}"],
            f"simulate 20 for {a} until 2",
            f"exact for {expression(random)}",
            f"simulate 20 for pair {option} {b} {random.choice(FLAG_OPTIONS)}",
            f"random z ~ {a}; simulate 20 for sum(z)",
            f"random z[{b}] ~ {expression(random)}; explain",
            f"component C[2] ~ {expression(random)}; simulate 20 for series(C)",
            f"component C ~ law with {settings}; simulate 20 for C until 2",
            f"system = {expression(random)} with downtime_cost = {b}; exact",
            f"depend {random.choice(['pump', b])} ~ {a}; simulate 20 for series(pump)",
        ]
    )


def mutant(random):
    """An example or a random model, with a few words dropped, swapped or replaced."""
    examples = sorted(EXAMPLES.glob("*.rel"))
    text = random.choice(examples).read_text("utf-8") if random.random() < 0.5 else model(random)
    for _ in range(random.randint(1, 2)):
        tokens = scan(Source(text))[0][:-1]
        values = [token for token in tokens if token.type in VALUES and not token.starts_line]
        if random.random() < 0.2:
            token, choices = random.choice(tokens), ["", random.choice(tokens).text, *OPERATORS[:7]]
        else:
            token = random.choice([one for one in values if one.word not in TERMINALS] or tokens)
            choices = [random.choice(values).text, *random.sample(NUMBERS, 2), *LISTS[:2], "t"]
        text = text[: token.span.start] + random.choice(choices) + text[token.span.end :]
    return text
