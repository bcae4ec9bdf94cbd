from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_by_folder, open_result, save_result
    from oldest.schemes.comparison import compare_endings, own_pensioners
    from oldest.schemes.comparison_export import export_comparison
    from oldest.tables.sources import scheme_table

    populations = open_by_folder(job.input.tables)
    lower = scheme_table(job.params.table, populations) if job.params.table else open_result(job.input.graduation)
    pensioners = job.params.settings["pensioners"] or own_pensioners(lower, job.params.experience)
    comparison = compare_endings(lower, populations, **job.params.settings | {"pensioners": pensioners})
    save_result(comparison.summary, job.output.comparison)
    export_comparison(comparison, job.params.title, tables=job.output.tables, values=job.output.valuation)
