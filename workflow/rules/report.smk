TARGETS += ["results/report.html", "results/summary.txt"]


rule render_report:
    """Put every section on one page."""
    input:
        sections=SECTIONS,
    output:
        "results/report.html",
        summary="results/summary.txt",
    params:
        study=study.as_reported(),
        template=[launch.template(name) for name in ("report.html", "blocks.html", "report.css")],
        code=launch.code("render_report"),
    log:
        "results/logs/render_report.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/render_report.py"
