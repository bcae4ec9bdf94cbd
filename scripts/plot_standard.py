from oldest.datasets import open_result
from oldest.launcher.job import running
from oldest.report.schemes.standard import describe_standard

with running(globals()) as job:
    describe_standard(job.output[0], job.params.title, open_result(job.input.measured))
