from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_by_folder, open_result, save_result
    from oldest.experience.grouped import read_experience
    from oldest.exporting.csv_rows import write_rows
    from oldest.graduation.cells import population_experience
    from oldest.schemes.actual_to_expected import actual_to_expected, as_dataset
    from oldest.tables.standard import standard_for

    file, populations = job.params.experience, open_by_folder(job.input.tables)
    rows = read_experience(file["path"], **file) if file else population_experience(open_result(job.input.exposure))
    standard = standard_for(rows, job.params.standard, populations, **job.params.when)
    ratios = actual_to_expected(rows, standard, **job.params.settings)
    save_result(as_dataset(ratios, "ratios"), job.output.measured)
    write_rows(ratios, job.output.ratios, simulated=bool(ratios.attrs["simulated"]))
