from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_result, save_result
    from oldest.exporting.life_tables import export_life_table, life_table_to_export

    life = life_table_to_export(open_result(job.input.observed), job.params.settings)
    save_result(life, job.output.stored)
    export_life_table(life, job.output[0], job.params.title)
