"""Background, ΔF/F0 and traces by the command, on 0.3 and 3 GB. It needs 10 GB of disk.

Memory is what the process holds, less pages that are mapped from files.
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import tifffile
from speed_cases import discs, movie_for

import fluotrace as ft

RECIPE = """\
fluotrace_recipe: 1
steps:
- {step: read_movie, path: "{file}"}
- {step: read_rois, movie: read_movie, path: rois.zip}
- {step: preprocess, movie: read_movie, background: percentile}
- {step: delta_f, movie: preprocess}
- {step: roi_traces, movie: delta_f, rois: read_rois}
movies: [delta_f]
"""


def run(folder, frames, compression):
    unit, file = movie_for(60), folder / "movie.tif"
    pages = (unit[t % 60] for t in range(frames))
    how = {"bigtiff": True, "compression": compression, "metadata": {"axes": "TYX"}}
    tifffile.imwrite(file, pages, shape=(frames, 512, 512), dtype="u2", **how)
    with tempfile.TemporaryDirectory(dir=folder) as out:
        command = [
            sys.executable,
            "-m",
            "fluotrace",
            "run",
            folder / "recipe.yaml",
            file,
            "--out",
            out,
        ]
        start, peak, process = (
            time.perf_counter(),
            0,
            psutil.Popen(command, stdout=subprocess.DEVNULL),
        )
        while process.poll() is None:
            with suppress(psutil.Error):
                held = process.memory_info()
                peak = max(peak, held.rss - getattr(held, "shared", 0))
            time.sleep(0.01)
        seconds = time.perf_counter() - start
        found = ft.read_traces(Path(out, "movie", "roi_traces.csv"))
    expected = ft.roi_traces(ft.delta_f(ft.subtract_background(unit)), discs(200))
    np.testing.assert_allclose(found.iloc[-60:], expected)
    return seconds, peak


if __name__ == "__main__":
    print("| File | Frames | Time | Peak memory |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        (folder / "recipe.yaml").write_text(RECIPE)
        ft.write_rois(discs(200), folder / "rois.zip")
        for compression in (None, "zstd"):
            for frames in (600, 6000):
                seconds, peak = run(folder, frames, compression)
                print(
                    f"| TIFF, {compression or 'plain'} | {frames} | {seconds:.1f} s | "
                    f"{peak / 1e6:.0f} MB |",
                    flush=True,
                )
