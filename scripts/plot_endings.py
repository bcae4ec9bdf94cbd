from oldest.datasets import open_result
from oldest.launcher.job import running
from oldest.report.schemes.endings import describe_endings

with running(globals()) as job:
    describe_endings(job.output[0], job.params.title, open_result(job.input.comparison), job.params.ages)
