from typing import Any

from fluotrace.core.progress import Progress
from fluotrace.core.traces import measure
from fluotrace.steps.common import MOVIE, ROIS, count
from fluotrace.steps.items import Image, Regions, Traces
from fluotrace.steps.step import Outcome, step


@step("ROI traces", measure.roi_traces, inputs=[MOVIE, ROIS], live=True)
def roi_traces(movie: Image, rois: Regions, progress: Progress | None, **options: Any) -> Outcome:
    """Measure each ROI in each frame. Then double-click a ROI to see its trace."""
    table = measure.roi_traces(movie.data, rois.data, time=movie.time, progress=progress, **options)
    summary = f"{count(table.shape[1], 'trace')} of {count(len(table), 'frame')}."
    return Outcome({"traces": Traces.measured(table, movie, rois, "raw")}, summary)
