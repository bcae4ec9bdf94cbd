from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_result, save_result
    from oldest.files import write_text
    from oldest.validation.summary import summarise_validation, summary_rows

    summary = summarise_validation(map(open_result, job.input.batches))
    save_result(summary, job.output.summary)
    write_text(job.output.csv, summary_rows(summary).to_csv(index=False, lineterminator="\n"))
