from oldest.datasets import open_result
from oldest.launcher.job import running
from oldest.report.schemes.graduation import describe_graduation

with running(globals()) as job:
    describe_graduation(job.output[0], job.params.title, open_result(job.input.graduation))
