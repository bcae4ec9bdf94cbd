from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_results
    from oldest.report.tables.evidence import describe_evidence

    describe_evidence(job.output[0], job.params.title, **open_results(job.input))
