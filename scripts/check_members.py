from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import save_result
    from oldest.experience.grouped import read_experience
    from oldest.exporting.csv_rows import write_rows
    from oldest.schemes.record_checks import record_evidence

    rows = read_experience(job.params.experience["path"], **job.params.experience)
    save_result(record_evidence(rows), job.output.evidence)
    write_rows(rows, job.output.cells, simulated=bool(rows.attrs["simulated"]))
