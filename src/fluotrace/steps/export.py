"""Writing results to a folder, with the settings that made them."""

import json
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from fluotrace._version import __version__
from fluotrace.core.progress import Progress, report
from fluotrace.core.rois.outlines import Outlines
from fluotrace.core.rois.roi_set import RoiSet, rois_by_frame
from fluotrace.io.csv_writer import write_table
from fluotrace.io.figure_writer import write_figure
from fluotrace.io.rois import write_rois
from fluotrace.io.tiff_writer import write_labels, write_movie
from fluotrace.io.writing import file_stems, refuse_existing, writing
from fluotrace.steps.items import Document, Image, Item, Plot, Regions, Table, Traces

Writer = Callable[..., object]


def history(item: Item) -> dict[str, Any] | None:
    return item.record.as_dict() if item.record else None


def write_image(image: Image, path: Path, **options: Any) -> Path:
    seconds = image.timeline.seconds if image.timeline else None
    size = image.grid.pixel_size
    return write_movie(
        image.data, path, time=seconds, pixel_size=size, settings=history(image), **options
    )


def write_regions(regions: Regions, path: Path, **options: Any) -> Path:
    size = regions.grid.pixel_size
    return write_labels(regions.data, path, pixel_size=size, settings=history(regions), **options)


def write_outlines(regions: Regions, path: Path, **options: Any) -> Path:
    data = regions.data.moved(regions.grid.to_pixels) if isinstance(regions.data, Outlines) else regions.data
    return write_rois(data, path, settings=history(regions), **options)


def write_plot(plot: Plot, path: Path, *, overwrite: bool = False) -> Path:
    from fluotrace.plots.figures import new_figure

    return write_figure(new_figure(plot.draw, plot.size), path, settings=history(plot), overwrite=overwrite)


def plan_export(
    items: Iterable[Item], folder: Path, title: str, decimal_comma: bool = False
) -> dict[Path, Writer]:
    """Each file that exporting would write, and how. `title` names the file of settings."""
    table_writer = partial(write_table, decimal_comma=decimal_comma)
    parts: list[tuple[str, str, Writer, Item]] = []
    for item in items:
        if isinstance(item, Traces | Table):
            parts.append((item.name, ".csv", partial(table_writer, item.table), item))
            for label, guide in item.guides.items():
                parts.append((f"{item.name} {label}", ".csv", partial(table_writer, guide), item))
        elif isinstance(item, Image):
            parts.append((item.name, ".tif", partial(write_image, item), item))
        elif isinstance(item, Regions):
            if not isinstance(item.data, RoiSet | Outlines):
                parts.append((item.name, ".tif", partial(write_regions, item), item))
            if isinstance(item.data, Outlines) or (len(sets := rois_by_frame(item.data)) == 1 and len(sets[0])):
                parts.append((f"{item.name} RoiSet", ".zip", partial(write_outlines, item), item))
        elif isinstance(item, Plot):
            parts.append((item.name, ".png", partial(write_plot, item), item))
        elif isinstance(item, Document):
            parts.append((item.name, item.suffix, item.write, item))

    *stems, settings_stem = file_stems([*(part[0] for part in parts), f"{title} settings".strip()])
    plan, settings = {}, {}
    for stem, (_, suffix, writer, item) in zip(stems, parts, strict=True):
        plan[folder / (stem + suffix)] = writer
        settings[stem + suffix] = history(item)
    content = {"fluotrace_version": __version__, "files": settings}
    return plan | {folder / f"{settings_stem}.json": partial(_write_json, content)}


def export(
    plan: dict[Path, Writer], overwrite: bool, progress: Progress | None = None
) -> list[Path]:
    if not overwrite:
        refuse_existing(plan)
    for done, (path, write) in enumerate(plan.items()):
        report(progress, done / len(plan))
        write(path, overwrite=overwrite)
    return list(plan)


def _write_json(content: dict[str, Any], path: Path, *, overwrite: bool) -> None:
    with writing(path, overwrite) as temporary:
        temporary.write_text(json.dumps(content, indent=1, ensure_ascii=False), encoding="utf-8")
