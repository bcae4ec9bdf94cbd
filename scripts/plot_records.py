from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_result
    from oldest.report.schemes.records import describe_records

    describe_records(job.output[0], job.params.title, open_result(job.input.evidence))
