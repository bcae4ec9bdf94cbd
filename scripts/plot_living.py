from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_results
    from oldest.report.tables.living import describe_living

    describe_living(job.output[0], job.params.title, **open_results(job.input))
