"""`python -m tb.report [TOPIC ...]`: measure the named topics, or all of them, and update the docs."""

import importlib
import pkgutil
import sys
from pathlib import Path


def topics():
    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    return [module.name for module in modules if module.name != "tables" and not module.name.startswith("_")]


def main(chosen):
    if unknown := [name for name in chosen if name not in topics()]:
        print(f"no report {unknown[0]!r}; choose from {', '.join(topics())}", file=sys.stderr)
        return 2
    for name in chosen or topics():
        print(f"== {name}", flush=True)
        importlib.import_module(f"tb.report.{name}").main()
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
