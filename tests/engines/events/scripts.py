"""A short way from a script to its target."""

from reldsl.compiler.external_values import Host
from reldsl.compiler.pipeline import compile_script


def target_of(text):
    return compile_script(str(text), "<test>", Host()).target("system")
