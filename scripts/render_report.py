from pathlib import Path

from oldest.launcher.job import WARNING_MARK, running

with running(globals()) as job:
    from oldest.files import write_text
    from oldest.report.page import render_page

    template = Path(job.scriptdir).parent / "workflow" / "templates" / "report.html"
    warnings = render_page(job.input.sections, job.params.study, template, job.output[0], job.output.summary)
    write_text(job.log[0], "".join(f"{WARNING_MARK}{warning}\n" for warning in warnings))
