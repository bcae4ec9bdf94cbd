from oldest.datasets import open_result
from oldest.launcher.job import running
from oldest.report.schemes.records import describe_records

with running(globals()) as job:
    describe_records(job.output[0], job.params.title, open_result(job.input.evidence))
