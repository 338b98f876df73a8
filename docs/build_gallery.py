"""Run the examples at full size, side by side, and put small copies of their pictures into docs/images.

Each example's own pictures, and what it printed, go to out/gallery/NAME.
"""

import argparse
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).resolve().parents[1]
WIDTH = 900
FULL_SIZE = {"hero"}  # the README shows it across the page


def parse_arguments(scripts: dict[str, Path]) -> argparse.Namespace:
    """Return the options of the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="the examples to run (default: all)")
    parser.add_argument("--refined", action="store_true", help="add the refined restarts: over half an hour")
    parser.add_argument("--jobs", type=int, default=os.cpu_count() or 1, help="default: one for each core")
    parser.add_argument("--out", type=Path, default=ROOT / "out" / "gallery", help="for the full pictures")
    parser.add_argument("--images", type=Path, default=ROOT / "docs" / "images", help="for the small ones")
    options = parser.parse_args()
    options.names = list(dict.fromkeys(Path(name).stem for name in options.names)) or list(scripts)
    if unknown := [name for name in options.names if name not in scripts]:
        parser.error(f"there is no example {unknown[0]}. Choose from {', '.join(scripts)}.")
    if options.jobs < 1:
        parser.error(f"--jobs must be at least 1, not {options.jobs}.")
    return options


def is_refinable(script: Path) -> bool:
    """Return whether an example takes --refined."""
    return "--refined" in script.read_text(encoding="utf-8")


def build(script: Path, options: argparse.Namespace) -> bool:
    """Run one example and shrink its pictures. Return whether it succeeded."""
    folder, began = options.out / script.stem, time.monotonic()
    folder.mkdir(parents=True, exist_ok=True)
    for stale in folder.glob(f"{script.stem}*.png"):
        stale.unlink()
    flags = ["--refined"] if options.refined and is_refinable(script) else []
    log = folder / "output.txt"
    with log.open("wb") as stream:
        failed = subprocess.call(
            [sys.executable, script, "--out", folder, *flags],
            stdout=stream,
            stderr=subprocess.STDOUT,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONUTF8": "1"},
        )
    for picture in () if failed else folder.glob(f"{script.stem}*.png"):
        shrink(picture, options.images / picture.name)
    outcome = "FAILED" if failed else "done"
    print(f"{script.stem}: {outcome} in {time.monotonic() - began:.0f} s, see {log}", flush=True)
    return not failed


def shrink(picture: Path, copy: Path) -> None:
    """Write a copy with fewer pixels and 256 colours."""
    with Image.open(picture) as full:
        small = full.convert("RGB")
    if picture.stem not in FULL_SIZE:
        small.thumbnail((WIDTH, small.height), Image.Resampling.LANCZOS)
        small = small.quantize(256)
    copy.parent.mkdir(parents=True, exist_ok=True)
    small.save(copy, optimize=True)


def main() -> int:
    scripts = {path.stem: path for path in sorted((ROOT / "examples").glob("[!_]*.py"))}
    options = parse_arguments(scripts)
    longest_first = sorted((scripts[name] for name in options.names), key=is_refinable, reverse=True)
    with ThreadPoolExecutor(options.jobs) as pool:
        try:
            return int(not all(list(pool.map(lambda script: build(script, options), longest_first))))
        finally:
            pool.shutdown(cancel_futures=True)  # after Ctrl-C, start no further example


if __name__ == "__main__":
    sys.exit(main())
