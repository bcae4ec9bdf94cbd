scheme_title = lambda w: SCHEMES[w.scheme].title or w.scheme
scheme_key = lambda key: lambda w: SCHEMES[w.scheme].plain()[key]
scheme_exposure = lambda w: f"results/{name}/exposure.nc" if (name := SCHEMES[w.scheme].population) else []
standard_sources = lambda scheme: scheme.standard.sources() if scheme.standard else []
high_age_sources = lambda scheme: [*scheme.national_table().sources(), *standard_sources(scheme), *scheme.sources()]


def scheme_tables(sources):
    """As an input: each population's table and each projection's scale that a scheme's `sources` name."""
    return lambda w: sorted({file for source in sources(SCHEMES[w.scheme]) if (file := source.result())})


def scheme_digests(sources=lambda scheme: []):
    """As a param: the digests of a scheme's experience, and of each file that its `sources` name."""
    files = lambda scheme: [*scheme.experience_files(), *(file for each in sources(scheme) for file in each.files())]
    return lambda w: [launch.source(file)["sha256"] for file in files(SCHEMES[w.scheme])]


def years_of_exposure(wildcards):
    """As a param: the years to which a standard table is moved. `table_year` serves if the experience has none."""
    scheme = SCHEMES[wildcards.scheme]
    return {"years": scheme.plain()["years"], "table_year": scheme.table_year}
