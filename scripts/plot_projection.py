from pathlib import Path

from oldest.datasets import open_result
from oldest.launcher.job import running
from oldest.report.projection.overview import describe_projection

with running(globals()) as job:
    results = {Path(path).stem: open_result(path) for path in job.input.results}
    tables = {Path(path).stem: open_result(path) for path in job.input.tables}
    describe_projection(job.output[0], job.params.title, tables=tables, **results)
