from oldest.datasets import open_results
from oldest.launcher.job import running
from oldest.report.tables.evidence import describe_evidence

with running(globals()) as job:
    describe_evidence(job.output[0], job.params.title, **open_results(job.input))
