from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_result
    from oldest.report.schemes.graduation import describe_graduation

    describe_graduation(job.output[0], job.params.title, open_result(job.input.graduation))
