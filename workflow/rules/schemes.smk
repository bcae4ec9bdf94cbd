from oldest.settings.schemes.fitting import SchemeGraduation
from oldest.settings.schemes.scheme import SchemeEndings

SCHEMES = study.schemes
TARGETS += expand("results/schemes/{scheme}/comparison.nc", scheme=SCHEMES)
for name, scheme in SCHEMES.items():
    # A scheme that starts from a finished table has no graduation.
    topics = ["endings"] if scheme.table else ["graduation", "endings"]
    SECTIONS += [f"results/schemes/{name}/figures/{topic}" for topic in topics]

scheme_title = lambda w: SCHEMES[w.scheme].title or w.scheme


wildcard_constraints:
    scheme=one_of(SCHEMES),


rule graduate_scheme:
    """Fit and rank the models of a scheme's experience, and choose one."""
    input:
        records=launch.records,
        exposure=lambda w: f"results/{name}/exposure.nc" if (name := SCHEMES[w.scheme].population) else [],
    output:
        graduation="results/schemes/{scheme}/graduation.nc",
        cells="results/schemes/{scheme}/graduation.csv",
        ranking="results/schemes/{scheme}/ranking.csv",
        parameters="results/schemes/{scheme}/parameters.csv",
    params:
        experience=lambda w: SCHEMES[w.scheme].plain()["experience"],
        digests=lambda w: [launch.source(file)["sha256"] for file in SCHEMES[w.scheme].experience_files()],
        settings=lambda w: SCHEMES[w.scheme].plain(SchemeGraduation),
        code=launch.code("graduate_scheme"),
    log:
        "results/logs/graduate_scheme/{scheme}.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/graduate_scheme.py"


rule end_scheme:
    """End a scheme's table in each way asked for; value and export the results."""
    input:
        records=launch.records,
        graduation=lambda w: [] if SCHEMES[w.scheme].table else f"results/schemes/{w.scheme}/graduation.nc",
        tables=lambda w: expand("results/{name}/table.nc", name=SCHEMES[w.scheme].populations_joined()),
    output:
        comparison="results/schemes/{scheme}/comparison.nc",
        # Folders, so that no file outlives the ending or the list of pensioners that it came from.
        tables=directory("results/schemes/{scheme}/tables"),
        valuation=directory("results/schemes/{scheme}/values"),
    params:
        title=scheme_title,
        table=lambda w: SCHEMES[w.scheme].plain()["table"],
        populations=lambda w: SCHEMES[w.scheme].populations_joined(),
        digests=lambda w: [launch.source(file)["sha256"] for file in SCHEMES[w.scheme].ending_files()],
        settings=lambda w: SCHEMES[w.scheme].plain(SchemeEndings),
        # Params are compared without regard to order, and the first ending is the base.
        endings=lambda w: " ".join(SCHEMES[w.scheme].endings),
        code=launch.code("end_scheme"),
    log:
        "results/logs/end_scheme/{scheme}.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/end_scheme.py"


rule plot_graduation:
    """Show a scheme's graduation and its rivals."""
    input:
        graduation=rules.graduate_scheme.output.graduation,
    output:
        section("results/schemes/{scheme}/figures/graduation"),
    params:
        title=scheme_title,
        code=launch.code("plot_graduation"),
    log:
        "results/logs/plot_graduation/{scheme}.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/plot_graduation.py"


rule plot_endings:
    """Compare a scheme's endings."""
    input:
        comparison=rules.end_scheme.output.comparison,
    output:
        section("results/schemes/{scheme}/figures/endings"),
    params:
        title=scheme_title,
        ages=lambda w: SCHEMES[w.scheme].report_ages,
        code=launch.code("plot_endings"),
    log:
        "results/logs/plot_endings/{scheme}.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/plot_endings.py"
