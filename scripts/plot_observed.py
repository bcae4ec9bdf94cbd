from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_result
    from oldest.report.tables.observed import describe_observed

    describe_observed(job.output[0], job.params.title, open_result(job.input.life))
