from oldest.datasets import open_results
from oldest.launcher.job import running
from oldest.report.validation.sampling import describe_sampling

with running(globals()) as job:
    describe_sampling(job.output[0], job.params.title, **open_results(job.input))
