from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_result
    from oldest.report.tables.populations import compare_populations

    tables = dict(zip(job.params.titles, map(open_result, job.input.tables), strict=True))
    rates = dict(zip(job.params.titles, map(open_result, job.input.rates), strict=True))
    compare_populations(job.output[0], tables, rates)
