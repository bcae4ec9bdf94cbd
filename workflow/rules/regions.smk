GROUPS = study.groups()
TARGETS += expand("results/{group}/regions.csv", group=GROUPS)
# The comparison comes before its regions' own sections.
SECTIONS[:0] = expand("results/{group}/figures/regions", group=GROUPS)

# Each job finds the regions in the config, so that a region's error can say how to leave it out.
config["regions"] = launch.regions


rule compare_regions:
    """Compare a group's populations with one another, and their sum with their parent."""
    input:
        results_compared,
    output:
        "results/{group}/regions.csv",
        section("results/{group}/figures/regions"),
    wildcard_constraints:
        group=one_of(GROUPS),
    params:
        titles=lambda wildcards: {name: study.populations[name].title or name for name in compared_in(wildcards)},
        parent=lambda wildcards: study.parent_of(wildcards.group),
        code=launch.code("compare_regions"),
    log:
        "results/logs/compare_regions/{group}.log",
    threads: 1
    resources:
        **HEAVY,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/compare_regions.py"
