"""Run the benchmarks, and rewrite their tables in the manual. Nothing else should be running."""

import argparse
import contextlib
import os
import platform
import warnings
from importlib.metadata import version
from pathlib import Path

from benchmarks import (
    agreement,
    convergence,
    defaults,
    features,
    held_out,
    mixed,
    on_dask,
    populations,
    presence,
    samplers,
    scaling,
    shifts,
    startup,
    variational,
    waiting,
)
from benchmarks.measure import MANUAL, record

PARTS = {
    "populations": populations.run,
    "convergence": convergence.run,
    "samplers": samplers.run,
    "variational": variational.run,
    "dask": on_dask.run,
    "features": features.run,
    "held_out": held_out.run,
    "waiting": waiting.run,
    "large": waiting.run_large,
    "startup": startup.run,
    "scaling": scaling.run,
    "defaults": defaults.run,
    "presence": presence.run,
    "agreement": agreement.run,
    "mixed": mixed.run,
    "shifts": shifts.run,
}


def machine(options):
    processor = platform.processor()
    with contextlib.suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(line for line in lines if line.startswith("model name")).split(": ")[1]
    packages = ("numpy", "scipy", "numba", "scikit-learn", "pyrichlet", "genieclust", "stepmix")
    python = platform.python_version()
    print(f"Measured on {os.cpu_count()} cores ({processor}), with Python {python},")
    print(", ".join(f"{name} {version(name)}" for name in packages) + ".")


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--data", help="a folder with the public data that no package ships")
    parser.add_argument("--flowsom", help="a Python interpreter that has the package flowsom")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--output", type=Path, default=MANUAL, help="doc, or a copy of it")
    options = parser.parse_args()
    warnings.simplefilter("ignore")  # the tables show R-hat and convergence
    for name, run in {"machine": machine, **{name: PARTS[name] for name in options.parts}}.items():
        record(name, run, options)


if __name__ == "__main__":
    main()
