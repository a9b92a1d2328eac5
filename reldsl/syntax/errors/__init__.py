"""Explains syntax errors in the user's words.

Each rule recognises one mistake, and returns its error, or None if it does not apply.
"""

from reldsl.diagnostics import Diagnostic
from reldsl.syntax.errors import in_expressions, in_reuse, in_statements, in_tokens
from reldsl.syntax.errors.error_site import ErrorSite

__all__ = ["ErrorSite", "explain"]

_RULES = (
    in_tokens.unclosed_string,
    in_reuse.broken_include,
    in_tokens.stray_symbol,
    in_tokens.comma_in_number,
    in_tokens.split_number,
    in_expressions.k_out_of_n,
    in_expressions.unit_of_time,
    in_tokens.glued_word,
    in_expressions.unclosed_bracket,
    in_expressions.wrong_closing_bracket,
    in_reuse.broken_parameters,
    in_reuse.broken_comprehension,
    in_statements.unknown_start,
    in_statements.missing_runs,
    in_statements.dangling_operator,
    in_statements.wrong_binder,
    in_statements.broken_head,
    in_statements.two_on_a_line,
    in_statements.misplaced_settings,
    in_statements.broken_option,
    in_statements.unknown_option,
    in_expressions.misplaced_symbol,
    in_expressions.missing_operator,
)


def explain(site: ErrorSite) -> Diagnostic:
    """The error from the first rule that applies, or else a general one."""
    found = (diagnostic for rule in _RULES if (diagnostic := rule(site)))
    return next(found, None) or in_statements.unexpected(site)
