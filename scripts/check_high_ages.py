from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_by_folder, open_result, save_result
    from oldest.experience.grouped import read_experience
    from oldest.exporting.csv_rows import write_rows
    from oldest.graduation.stored_rows import records
    from oldest.schemes.high_ages import check_high_ages
    from oldest.schemes.unreported import with_effects
    from oldest.tables.standard import standard_for

    populations = open_by_folder(job.input.tables)
    rows = read_experience(job.params.experience["path"], **job.params.experience)
    national = standard_for(rows, job.params.national, populations, **job.params.when)
    standard = job.params.standard and standard_for(rows, job.params.standard, populations, **job.params.when)
    bands = check_high_ages(rows, national, standard, lightest=job.params.national["lightest"], **job.params.settings)
    check = with_effects(bands, open_result(job.input.comparison), national, populations)
    save_result(check, job.output.check)
    for name in ("bands", "effects"):
        write_rows(records(check, name), job.output[name], simulated=bool(check.attrs["simulated"]))
