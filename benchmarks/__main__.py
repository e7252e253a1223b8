"""Run the benchmarks, and rewrite the figures in doc/measured. Nothing else should be running."""

import argparse
import contextlib
import os
import platform
import warnings
from importlib.metadata import version
from pathlib import Path

from benchmarks import defaults, samplers, scaling, startup, variational, waiting

PARTS = {
    "samplers": samplers.run,
    "variational": variational.run,
    "waiting": waiting.run,
    "large": waiting.run_large,
    "startup": startup.run,
    "scaling": scaling.run,
    "defaults": defaults.run,
}


def machine(options):
    processor = platform.processor()
    with contextlib.suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(line for line in lines if line.startswith("model name")).split(": ")[1]
    packages = ("numpy", "scipy", "numba", "scikit-learn", "pyrichlet")
    python = platform.python_version()
    print(f"Measured on {os.cpu_count()} cores ({processor}), with Python {python},")
    print(", ".join(f"{name} {version(name)}" for name in packages) + ".")


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--data", help="a folder with spotify.csv and births.csv")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--output", type=Path, default=Path(__file__).parents[1] / "doc/measured")
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore")  # the tables show R-hat and convergence
    for name, run in {"machine": machine, **{name: PARTS[name] for name in options.parts}}.items():
        partial = options.output / f"{name}.partial"  # so that a failed run keeps the old figures
        with partial.open("w") as file, contextlib.redirect_stdout(file):
            run(options)
        print(partial.replace(options.output / f"{name}.md").read_text(), flush=True)


if __name__ == "__main__":
    main()
