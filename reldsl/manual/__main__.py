"""Prints docs/builtins.md, or with the argument `glossary` docs/glossary.md."""

import argparse

from reldsl.manual.render import glossary, reference

if __name__ == "__main__":
    pages = {"builtins": reference, "glossary": glossary}
    parser = argparse.ArgumentParser(prog="python -m reldsl.manual", description=__doc__)
    parser.add_argument("page", nargs="?", choices=pages, default="builtins")
    print(pages[parser.parse_args().page]())
