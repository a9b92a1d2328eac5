"""Hands reldsl's completions to IPython. Importing this needs IPython 8.6 or later."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from IPython.core.completer import (
    CompletionContext,
    SimpleCompletion,
    SimpleMatcherResult,
    context_matcher,
)

from reldsl.notebook.completion import completions
from reldsl.syntax import nodes

_MATCHER = "reldsl"


def register_matcher(shell: Any, declarations: Callable[[], Sequence[nodes.Declaration]]) -> None:
    """Make Tab complete reldsl in `shell`, with the names that `declarations` gives then."""

    @context_matcher(identifier=_MATCHER, priority=100)  # type: ignore[untyped-decorator]
    def complete(context: CompletionContext) -> SimpleMatcherResult:
        lines = context.full_text.split("\n")
        last = context.text_until_cursor
        before = "\n".join([*lines[: context.cursor_line], last])
        after = context.full_text[len(before) :]
        offer = completions(before, after, declarations(), shell.user_ns)
        if offer is None:
            return {"completions": []}
        fragment, words = offer
        return {
            "completions": [SimpleCompletion(word, type=kind) for word, kind in words.items()],
            "matched_fragment": fragment,
            "suppress": True,
            "ordered": True,
        }

    matchers = shell.Completer.custom_matchers
    matchers[:] = [one for one in matchers if getattr(one, "matcher_identifier", "") != _MATCHER]
    matchers.append(complete)
