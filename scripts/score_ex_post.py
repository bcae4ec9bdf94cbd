from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_result, save_result
    from oldest.exporting.csv_rows import write_rows
    from oldest.projection.ex_post import score_ex_post
    from oldest.projection.forecast_scores import cut_rows, score_rows

    insured = open_result(job.input.lives[0]) if job.input.lives else None
    test = score_ex_post(open_result(job.input.history), insured=insured, **job.params.settings, **job.params.test)
    save_result(test, job.output[0])
    write_rows(score_rows(test), job.output.csv, simulated=bool(test.attrs["simulated"]))
    write_rows(cut_rows(test), job.output.cuts, simulated=bool(test.attrs["simulated"]))
