from pathlib import Path

from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_result
    from oldest.report.projection.overview import describe_projection

    results = {Path(path).stem: open_result(path) for path in job.input.results}
    tables = {Path(path).stem: open_result(path) for path in job.input.tables}
    describe_projection(job.output[0], job.params.title, tables=tables, **results)
