from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.exporting.csv_rows import write_rows
    from oldest.regions.comparison import compare_regions, open_regions
    from oldest.report.tables.regions import describe_regions

    compared = compare_regions(*open_regions(job.input, job.params.titles, job.params.parent))
    write_rows(compared.rows, job.output[0], simulated=compared.simulated)
    describe_regions(job.output[1], job.wildcards.group, compared)
