"""Runs the benchmarks named, or all. Each prints ratios to a peer or floor of the same run."""

import importlib
import os
import platform
import sys

NAMES = (
    "decisions",
    "serving",
    "conflicts",
    "networks",
    "scale",
    "imports",
    "search",
    "delivery",
    "fingerprints",
    "monitoring",
    "sources",
    "ledger",
    "tuples",
    "timeline",
)

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"There is no benchmark {unknown.pop()}. There are: {', '.join(NAMES)}.")
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    for name in sys.argv[1:] or NAMES:
        print(f"\n## {name}\n")
        importlib.import_module(f"benchmarks.{name}").main()
