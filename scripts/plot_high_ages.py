from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_result
    from oldest.report.schemes.standard import describe_high_ages

    describe_high_ages(job.output[0], job.params.title, open_result(job.input.check))
