from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import attributes, open_result, warnings_of
    from oldest.exporting.export import export_population
    from oldest.exporting.life_tables import export_life_table

    table, improvement = open_result(job.input.table), open_result(job.input.improvement)
    # The workbook and the XTbML may be read without the report, so they also carry the warnings on data quality.
    table.attrs |= attributes(table.attrs, warnings=warnings_of(open_result(job.input.quality)))
    paths = {name: job.output[name][0] for name in ("rates", "future", "estimated")}
    export_population(table, improvement, job.params.title, **paths)
    export_life_table(table, job.output.life_table[0], job.params.title + ", underlying level" * ("forecast" in table))
