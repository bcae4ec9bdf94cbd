from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_result, save_result
    from oldest.projection.cohort_model.fit import fit_history
    from oldest.settings.projection.age_period_cohort import CohortModelSettings

    history, table = open_result(job.input.history), open_result(job.input.table[0]) if job.input.table else None
    save_result(fit_history(history, CohortModelSettings.checked(job.params.settings), None, table)[1], job.output[0])
