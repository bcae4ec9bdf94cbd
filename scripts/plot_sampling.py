from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_results
    from oldest.report.validation.sampling import describe_sampling

    describe_sampling(job.output[0], job.params.title, **open_results(job.input))
