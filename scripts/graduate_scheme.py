from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_result, save_result
    from oldest.experience.grouped import read_experience
    from oldest.graduation.cells import population_experience
    from oldest.graduation.scheme import graduate_experience
    from oldest.schemes.graduation_export import export_graduation

    file = job.params.experience
    rows = read_experience(file["path"], **file) if file else population_experience(open_result(job.input.exposure))
    graduation = graduate_experience(rows, **job.params.settings)
    save_result(graduation, job.output.graduation)
    export_graduation(graduation, cells=job.output.cells, ranking=job.output.ranking, parameters=job.output.parameters)
