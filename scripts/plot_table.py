from oldest.datasets import open_results
from oldest.launcher.job import running
from oldest.report.tables.final import describe_table

with running(globals()) as job:
    describe_table(job.output[0], job.params.title, **open_results(job.input))
