"""One fit of the mortality model, from cohorts to a table with its draws."""

import numpy as np

import oldest
from bench.measure import fastest, show
from oldest.mortality_model.terms import terms
from oldest.simulation.pandemic import simulate_pandemic


def main() -> None:
    deaths = simulate_pandemic([0.16, 0.08], np.random.default_rng(0))[0]
    # From age 70, the most that the model uses.
    cohorts = oldest.assemble_cohorts(deaths.reindex(age=np.arange(70, 116), method="nearest"))

    def table(**settings: bool) -> None:
        terms.cache_clear()
        oldest.build_table(oldest.infer_exposure(cohorts, "age_period_cohort", **settings), table_method="model")

    untested, his, plain, corrected = fastest(
        lambda: table(check_ages=False),
        lambda: oldest.build_table(oldest.infer_exposure(cohorts)),
        table,
        lambda: table(correct_ages=True),
        rounds=3,
    )
    show("Survivors and model table, with 500 draws (s)", plain, at_most=1, note=f"{plain / his:.1f} times Howard's")
    show("With the test of ages, against without", plain / untested, note=f"{plain - untested:.2f} s more")
    show("With `correct_ages`, against a plain table", corrected / plain, at_most=3, note=f"{corrected:.1f} s")


if __name__ == "__main__":
    main()
