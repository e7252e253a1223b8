"""Install the wheel, the sdist and a git URL, each afresh, and run the README's example there."""

import re
import subprocess
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CHECK = """
import pathlib, sys, skbnp
folder = pathlib.Path(skbnp.__file__).parent
assert folder.is_relative_to(sys.prefix) and (folder / "py.typed").exists(), folder
assert (model.weights_.max(axis=0) > 0.1).sum() == 6  # two sexes of three species
"""


def environment(folder: Path, *requirements: str) -> Path:
    venv.create(folder, with_pip=True)
    python = folder / "bin/python"
    subprocess.run([python, "-m", "pip", "install", "--quiet", *requirements], check=True)
    return python


def main() -> None:
    example = "\n".join(re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.S))
    with tempfile.TemporaryDirectory() as name:
        work = Path(name).resolve()
        builder = environment(work / "build", "build")
        subprocess.run([builder, "-m", "build", "--outdir", work / "dist", ROOT], check=True)
        (wheel,), (sdist,) = (work.glob(f"dist/*{ending}") for ending in (".whl", ".tar.gz"))
        for kind, source in {"wheel": wheel, "sdist": sdist, "git": f"git+{ROOT.as_uri()}"}.items():
            python = environment(work / kind, str(source), "palmerpenguins", "matplotlib")
            subprocess.run([python, "-c", example + CHECK], check=True, cwd=work)
            print(f"The {kind} installs, and runs the README's example.")


if __name__ == "__main__":
    main()
