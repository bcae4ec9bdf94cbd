from oldest.datasets import open_results
from oldest.launcher.job import running
from oldest.report.validation.quality import describe_quality

with running(globals()) as job:
    describe_quality(job.output[0], job.params.title, **open_results(job.input))
