from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_result, save_result
    from oldest.projection.exports import export_projected_table
    from oldest.projection.projected_table import chosen_scale, chosen_table, project_table

    scale = chosen_scale(job.params.scale, open_result(job.input.scale[0]) if job.input.scale else None)
    base = chosen_table(open_result(job.input.table), job.params.ending, job.params.group)
    table = project_table(base, scale, **job.params.settings, **job.params.valuation)
    save_result(table, job.output[0])
    export_projected_table(table, job.output[0], f"{job.params.title}, {job.wildcards.table}")
