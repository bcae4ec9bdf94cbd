from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_result, save_result
    from oldest.exporting.csv_rows import write_rows
    from oldest.validation.model_summary import model_validation_rows, summarise_model_validation

    summary = summarise_model_validation(map(open_result, job.input.batches))
    save_result(summary, job.output.summary)
    write_rows(model_validation_rows(summary), job.output.csv, simulated=True)
