from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_result
    from oldest.report.schemes.endings import describe_endings

    describe_endings(job.output[0], job.params.title, open_result(job.input.comparison), job.params.ages)
