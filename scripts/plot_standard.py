from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_result
    from oldest.report.schemes.standard import describe_standard

    describe_standard(job.output[0], job.params.title, open_result(job.input.measured), job.params.weighting)
