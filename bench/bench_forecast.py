"""Our forecast of 50 ages by 70 years for both sexes: time, memory, and how the cost grows with the paths."""

import sys
import tempfile
from pathlib import Path

import oldest
from bench.measure import fastest, measure_command, show

SIZE = {"ages": (50, 99), "years": (1950, 2019)}
HORIZON = 50


def main() -> None:
    history = oldest.simulate_history(**SIZE)
    least, usual, more, most = fastest(
        *(lambda n=n: oldest.forecast_rates(history, HORIZON, draws=n) for n in (50, 1000, 2000, 4000)), rounds=2
    )
    show(f"Forecast of 50 ages x 70 years x 2, 1,000 paths of {HORIZON} years (s)", usual, at_most=5)
    note = f"{least:.1f}, {usual:.1f}, {more:.1f} and {most:.1f} s for 50, 1,000, 2,000 and 4,000"
    show(
        "  cost of a path at 4,000, over that at 2,000",
        (most - least) / 3950 / ((more - least) / 1950),
        at_most=1.5,
        note=note,
    )
    code = f"import oldest; oldest.forecast_rates(oldest.simulate_history(**{SIZE}), {HORIZON})"
    with tempfile.TemporaryDirectory() as folder:
        run = measure_command([sys.executable, "-c", code], Path(folder))
    show("  its whole process, MB", run.largest_mb, at_most=500, note=f"{run.seconds:.1f} s with imports")


if __name__ == "__main__":
    main()
