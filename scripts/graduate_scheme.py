from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_by_folder, open_result, save_result
    from oldest.experience.grouped import read_experience
    from oldest.graduation.cells import population_experience
    from oldest.graduation.scheme import graduate_experience
    from oldest.schemes.graduation_export import export_graduation
    from oldest.tables.standard import standard_for

    file, populations = job.params.experience, open_by_folder(job.input.tables)
    rows = read_experience(file["path"], **file) if file else population_experience(open_result(job.input.exposure))
    standard = job.params.standard and standard_for(rows, job.params.standard, populations, **job.params.when)
    graduation = graduate_experience(rows, standard, **job.params.settings)
    save_result(graduation, job.output.graduation)
    export_graduation(graduation, cells=job.output.cells, ranking=job.output.ranking, parameters=job.output.parameters)
