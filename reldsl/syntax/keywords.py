"""The words of the language, in lower case. They match in any case, and only where they fit."""

from reldsl.vocabulary.analysis_options import options_with_form

FAULT_TREE_WORDS = {"event": "component", "gate": "block", "top": "system"}
"""The statements of a fault tree, each with the statement whose form it has."""

DECLARATIONS = (
    *("unit", "let", "component", "block", "system", "random", "process", "depend"),
    *FAULT_TREE_WORDS,
    "phase",
    "uncertain",
)
ANALYSES = ("simulate", "exact", "explain", "plot")
STATEMENTS = (*DECLARATIONS, "include", *ANALYSES)

LIST_OPTIONS = options_with_form("list")
VALUE_OPTIONS = options_with_form("value")
FLAG_OPTIONS = options_with_form("flag")
OPTIONS = (*LIST_OPTIONS, *VALUE_OPTIONS, "sweep", *FLAG_OPTIONS)

OPERATOR_WORDS = ("or", "and", "not", "of", "with")
COMPREHENSION_WORDS = ("in", "if")

# Names to the parser, and told apart only by highlighting.
CONSTANTS = ("t", "true", "false", "inf", "pi")

_PERIODS = ("second", "minute", "hour", "day", "week", "month", "year")
UNIT_WORDS = (*(f"{period}s" for period in _PERIODS), *_PERIODS, "h", "fit")

# The terminal of grammar/reldsl.lark that each keyword stands for.
TERMINALS = {
    **{word: word.upper() for word in (*STATEMENTS, *OPERATOR_WORDS, *COMPREHENSION_WORDS)},
    "sweep": "SWEEP",
    **dict.fromkeys(LIST_OPTIONS, "LIST_OPTION"),
    **dict.fromkeys(VALUE_OPTIONS, "VALUE_OPTION"),
    **dict.fromkeys(FLAG_OPTIONS, "FLAG_OPTION"),
    **dict.fromkeys(UNIT_WORDS, "UNIT_WORD"),
}
