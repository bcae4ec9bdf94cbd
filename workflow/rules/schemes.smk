from oldest.changes.previous import results_in
from oldest.launcher.fingerprints import content_digest
from oldest.settings.schemes.fitting import MeasuringSettings

SCHEMES = study.schemes
TARGETS += expand("results/schemes/{scheme}/comparison.nc", scheme=SCHEMES)
for name, scheme in SCHEMES.items():
    topics = {
        "valuation": True,
        "records": scheme.experience and scheme.experience.period,
        "standard": scheme.standard,
        "graduation": not scheme.table,
        "endings": True,
        "high_ages": scheme.national_table(),
    }
    SECTIONS += [f"results/schemes/{name}/figures/{topic}" for topic, wanted in topics.items() if wanted]

# A million member records take most of a gigabyte.
READING = LIGHT | {"mem_mb": 1500}


include: "scheme_inputs.smk"


wildcard_constraints:
    scheme=one_of(SCHEMES),


rule graduate_scheme:
    """Fit and rank the models of a scheme's experience, and choose one."""
    input:
        records=launch.records,
        exposure=scheme_exposure,
        tables=scheme_tables(standard_sources),
    output:
        graduation="results/schemes/{scheme}/graduation.nc",
        cells="results/schemes/{scheme}/graduation.csv",
        ranking="results/schemes/{scheme}/ranking.csv",
        parameters="results/schemes/{scheme}/parameters.csv",
    params:
        experience=scheme_key("experience"),
        standard=scheme_key("standard"),
        when=lambda w: years_of_exposure(w) if SCHEMES[w.scheme].standard else {},
        digests=scheme_digests(standard_sources),
        settings=lambda w: SCHEMES[w.scheme].graduation_settings(),
        code=launch.code("graduate_scheme"),
    log:
        "results/logs/graduate_scheme/{scheme}.log",
    threads: 1
    resources:
        **READING,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/graduate_scheme.py"


rule end_scheme:
    """End a scheme's table in each way asked for; value and export the results."""
    input:
        records=launch.records,
        graduation=lambda w: [] if SCHEMES[w.scheme].table else f"results/schemes/{w.scheme}/graduation.nc",
        tables=scheme_tables(lambda scheme: scheme.sources()),
    output:
        comparison="results/schemes/{scheme}/comparison.nc",
        # These outputs are folders, so that no file outlives the ending or the list of pensioners that it came from.
        tables=directory("results/schemes/{scheme}/tables"),
        valuation=directory("results/schemes/{scheme}/values"),
    params:
        title=scheme_title,
        table=lambda w: SCHEMES[w.scheme].table_settings(),
        experience=scheme_key("experience"),
        digests=lambda w: [launch.source(file)["sha256"] for file in SCHEMES[w.scheme].ending_files()],
        settings=lambda w: SCHEMES[w.scheme].valuation_settings(),
        # The endings' order is a param of its own: the first is the base, and Snakemake ignores the order of keys.
        endings=lambda w: " ".join(SCHEMES[w.scheme].endings),
        code=launch.code("end_scheme"),
    log:
        "results/logs/end_scheme/{scheme}.log",
    threads: 1
    resources:
        **READING,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/end_scheme.py"


rule plot_graduation:
    """Show a scheme's graduation, and the other models that were fitted."""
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


rule bridge_liability:
    """Explain the change in a scheme's liability since its `previous` valuation."""
    input:
        comparison=rules.end_scheme.output.comparison,
    output:
        bridge="results/schemes/{scheme}/bridge.nc",
        steps="results/schemes/{scheme}/bridge.csv",
    params:
        previous=scheme_key("previous"),
        digests=lambda w: list(map(content_digest, results_in(SCHEMES[w.scheme].previous or "", w.scheme))),
        code=launch.code("bridge_liability"),
    log:
        "results/logs/bridge_liability/{scheme}.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/bridge_liability.py"


rule plot_valuation:
    """State a scheme's basis, and show its liability, its risk and its change."""
    input:
        comparison=rules.end_scheme.output.comparison,
        bridge=lambda w: f"results/schemes/{w.scheme}/bridge.nc" if SCHEMES[w.scheme].previous else [],
    output:
        section("results/schemes/{scheme}/figures/valuation"),
    params:
        title=scheme_title,
        code=launch.code("plot_valuation"),
    log:
        "results/logs/plot_valuation/{scheme}.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/plot_valuation.py"


rule check_members:
    """Turn member records into deaths and exposure, and check them."""
    input:
        records=launch.records,
    output:
        evidence="results/schemes/{scheme}/records.nc",
        cells="results/schemes/{scheme}/experience.csv",
    params:
        experience=scheme_key("experience"),
        digests=scheme_digests(),
        code=launch.code("check_members"),
    log:
        "results/logs/check_members/{scheme}.log",
    threads: 1
    resources:
        **READING,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/check_members.py"


rule compare_standard:
    """Compare a scheme's deaths with those that its standard table expects."""
    input:
        records=launch.records,
        exposure=scheme_exposure,
        tables=scheme_tables(standard_sources),
    output:
        measured="results/schemes/{scheme}/standard.nc",
        ratios="results/schemes/{scheme}/actual_to_expected.csv",
    params:
        experience=scheme_key("experience"),
        standard=scheme_key("standard"),
        when=years_of_exposure,
        digests=scheme_digests(standard_sources),
        settings=lambda w: SCHEMES[w.scheme].plain(MeasuringSettings),
        code=launch.code("compare_standard"),
    log:
        "results/logs/compare_standard/{scheme}.log",
    threads: 1
    resources:
        **READING,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/compare_standard.py"


rule check_high_ages:
    """Look for unreported deaths at 90 and over, against the national table, and find their effect on values."""
    input:
        comparison=rules.end_scheme.output.comparison,
        tables=scheme_tables(high_age_sources),
    output:
        check="results/schemes/{scheme}/high_ages.nc",
        bands="results/schemes/{scheme}/high_ages.csv",
        effects="results/schemes/{scheme}/high_ages_effects.csv",
    params:
        experience=scheme_key("experience"),
        standard=scheme_key("standard"),
        national=lambda w: SCHEMES[w.scheme].national_table().plain(),
        when=years_of_exposure,
        digests=scheme_digests(high_age_sources),
        settings=lambda w: {key: SCHEMES[w.scheme].plain()[key] for key in ("years", "age_basis")},
        code=launch.code("check_high_ages"),
    log:
        "results/logs/check_high_ages/{scheme}.log",
    threads: 1
    resources:
        **READING,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/check_high_ages.py"


rule plot_records:
    """Show the checks of a scheme's member records."""
    input:
        evidence=rules.check_members.output.evidence,
    output:
        section("results/schemes/{scheme}/figures/records"),
    params:
        title=scheme_title,
        code=launch.code("plot_records"),
    log:
        "results/logs/plot_records/{scheme}.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/plot_records.py"


rule plot_standard:
    """Show actual over expected deaths."""
    input:
        measured=rules.compare_standard.output.measured,
    output:
        section("results/schemes/{scheme}/figures/standard"),
    params:
        title=scheme_title,
        weighting=scheme_key("weighting"),
        code=launch.code("plot_standard"),
    log:
        "results/logs/plot_standard/{scheme}.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/plot_standard.py"


rule plot_high_ages:
    """Show a scheme's oldest ages against the national table."""
    input:
        check=rules.check_high_ages.output.check,
    output:
        section("results/schemes/{scheme}/figures/high_ages"),
    params:
        title=scheme_title,
        code=launch.code("plot_high_ages"),
    log:
        "results/logs/plot_high_ages/{scheme}.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/plot_high_ages.py"
