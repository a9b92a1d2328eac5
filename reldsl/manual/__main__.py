"""Prints docs/builtins.md."""

from reldsl.manual.render import reference

if __name__ == "__main__":
    print(reference())
