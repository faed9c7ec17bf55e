"""Fluotrace beside its peers: time, peak memory, and a check that both did the same job.

python benchmarks/speed.py [WORD IN A CASE'S NAME ...]

The first run installs the peers into benchmarks/.peers. Each side runs in a process of its own.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from speed_cases import CASES, movie_for, per_pixel_steps
from timing import best_time

HERE = Path(__file__).resolve().parent
PEERS = Path(os.environ.get("FLUOTRACE_PEERS", HERE / ".peers"))
PYTHON = PEERS / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install_peers():
    if (PEERS / "installed").exists():
        return
    venv.create(PEERS, with_pip=True)
    install = [PYTHON, "-m", "pip", "install", "--quiet"]
    subprocess.check_call([*install, "domb-napari==0.6.0", "opencv-python-headless", "matplotlib"])
    # It pins an old Python and napari, which the two functions that are timed do not need.
    subprocess.check_call(
        [*install, "--no-deps", "--ignore-requires-python", "napari-metroid==0.0.5"]
    )
    (PEERS / "installed").touch()


def measure(python, module, name, folder):
    subprocess.check_call(
        [python, HERE / "timing.py", module, name, folder], stdout=subprocess.DEVNULL
    )
    return pickle.loads((folder / "result").read_bytes())


def compare(words):
    print("| Operation | Peer | Peer's time, memory | Ours | Times faster (goal) | Same job |")
    print("|---" * 6 + "|")
    for name, case in CASES.items():
        if words and not any(word in name for word in words):
            continue
        with tempfile.TemporaryDirectory() as temporary:
            folder, (arguments, truth) = Path(temporary), case.data()
            (folder / "arguments").write_bytes(pickle.dumps(arguments))
            theirs = measure(PYTHON, "speed_peers", name, folder)
            ours = measure(sys.executable, "speed_cases", name, folder)
        costs = [
            f"{seconds * 1000:.3g} ms, {peak / 1e6:.0f} MB"
            if seconds < 1
            else f"{seconds:.3g} s, {peak / 1e6:.0f} MB"
            for seconds, peak, _ in (theirs, ours)
        ]
        same, evidence = case.check(ours[2], theirs[2], arguments, truth)
        cells = [case.title, case.peer, *costs, f"{theirs[0] / ours[0]:.1f} ({case.goal})"]
        print("|", " | ".join([*cells, evidence if same else f"NO: {evidence}"]), "|", flush=True)
        yield same


def against_one_pass():
    movie = movie_for(300)
    one_pass = best_time(lambda: movie.astype("float32"))
    print(f"\nConverting the movie to float32 takes {one_pass * 1000:.0f} ms.\n")
    print("| Step | Time | Passes |\n|---|---|---|")
    for name, work in per_pixel_steps(movie).items():
        seconds = best_time(work)
        print(f"| {name} | {seconds * 1000:.0f} ms | {seconds / one_pass:.1f} |", flush=True)


if __name__ == "__main__":
    install_peers()
    agreed = list(compare(sys.argv[1:]))
    if not sys.argv[1:] or "passes" in sys.argv:
        against_one_pass()
    sys.exit(not all(agreed))
