from oldest.datasets import open_results
from oldest.launcher.job import running
from oldest.report.validation.scenarios import describe_validation

with running(globals()) as job:
    describe_validation(job.output[0], **open_results(job.input))
