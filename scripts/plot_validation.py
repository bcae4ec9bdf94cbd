from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_results
    from oldest.report.validation.scenarios import describe_validation

    describe_validation(job.output[0], **open_results(job.input))
