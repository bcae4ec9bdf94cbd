from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_results
    from oldest.report.schemes.valuation import describe_valuation

    results = open_results({"comparison": job.input.comparison, "bridge": job.input.bridge})
    describe_valuation(job.output[0], job.params.title, **results)
