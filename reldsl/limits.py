"""Bounds on what one script may ask for, set well above real use. docs/limits.md lists them."""

from reldsl.diagnostics import Span, error

SOURCE_CHARACTERS = 10_000_000
SOURCE_TOKENS = 4_000_000
NESTING = 100
CALL_NESTING = 50
INCLUDED_FILES = 1_000
SYNTAX_ERRORS = 50  # Errors of any kind that are reported for one script.
FORMULA_DEPTH = 200
LIST_LENGTH = 5_000_000
COMPONENTS = 200_000
COPIED_PARTS = 1_000_000
LIST_ELEMENTS_IN_ALL = 100_000_000
COMPILING_STEPS = 5_000_000
LIST_LEVELS = 8
NAME_LENGTH = 300
WRITTEN_STATES = 500
DRAWN_STATES = 40
LAW_DEPTH = 12
LAW_PARTS = 500_000
NETWORK_JOINS = 1_000_000
# These three are of binary decision diagrams, not of the block diagrams that `plot` draws.
DIAGRAM_NODES = 2_000_000
DIAGRAM_NODES_MADE = 8_000_000
DIAGRAM_INPUTS = 10_000
EXACT_STEPS = 4_000_000_000
TIE_STEPS = 2_000_000_000  # To share a cause among components that fail at the same instant.
FLOW_LEVELS = 200
FLOW_GATES = 200_000  # These two bound `exact` with capacities.
FLOW_NETWORK_MEMBERS = 14
CUT_SET_STEPS = 3_000_000
MARKOV_STATES = 1_200_000
MARKOV_TRANSITIONS = 25_000_000
MARKOV_COMPONENTS = 2_000
MARKOV_CELLS = 200_000_000
MARKOV_STEPS = 2_000_000_000
SIGNATURE_COMPONENTS = 1_000
RANDOM_VALUES = 10_000
MATRIX_SIZE = 100
REPORTED_TIMES = 10_000
CAUSE_BY_TIMES = 200
CAUSE_BY_ROWS = 20_000
SIMULATED_IMPORTANCES = 100_000
SWEEP_VALUES = 1_000
RUNS = 10**13
SOBOL_RUNS = 2**37
SAMPLED_VALUES = 200_000_000
EVENTS_IN_A_RUN = 100_000_000
EVENTS_BEFORE_AN_ARRIVAL = 1_000_000
EVENTS_AT_ONCE = 100_000
OPEN_ORDERS = 100_000
TIMELINE_CHANGES = 1_000_000
SAMPLED_CHANGES = 10_000_000
MODULATING_STATES = 100
RANDOM_MODULATING_STATES = 20
WORN_SPARES = 10_000
EPTMP_TERMS = 1_000
QUADRATURE_PANELS = 3_000_000
CANDIDATES_FOR_A_DRAW = 10_000
POLYGON_POINTS = 1_000_000
DATA_FILE_BYTES = 200_000_000
DATA_CELLS = 20_000_000
DATA_COLUMNS = 16_384
FITTED_TERMS = 30
FITTED_CYCLES = 20_000


def enforce(amount: float, limit: int, what: str, hint: str, span: Span | None = None) -> None:
    """Refuse `amount` of `what` when it is past `limit`."""
    if amount > limit:
        shown = f"{amount:,.0f}" if amount < 1e15 else f"{amount:.3g}"
        raise error("limit", f"{shown} {what} are more than the limit of {limit:,}", hint, span)
