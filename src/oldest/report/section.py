"""A part of the report: text, tables and figures, kept in a folder of its own until the page is put together."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from oldest.datasets import ledger_in, sources_in, titled, warnings_of
from oldest.exporting.csv_rows import as_csv
from oldest.files import PathLike
from oldest.notices import as_records
from oldest.report.contents import write_contents

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Section:
    """Use as `with Section(folder, title, *datasets) as section`. All text is plain: the page escapes it.

    The datasets' sources, ledgers and warnings go to the page with it.
    """

    def __init__(self, folder: PathLike, title: str, *datasets: xr.Dataset) -> None:
        self.folder = Path(folder)
        self.title = title
        self.simulated = any(dataset.attrs.get("simulated") for dataset in datasets)
        self.warnings = list(dict.fromkeys(warning for dataset in datasets for warning in warnings_of(dataset)))
        self.sources = {
            digest: titled(name, each.attrs) for each in datasets for digest, name in sources_in(each.attrs).items()
        }
        self.files = [file for dataset in datasets for file in ledger_in(dataset.attrs).get("files", [])]
        self.blocks: list[dict[str, Any]] = []
        self.summary: dict[str, Any] = {}

    def __enter__(self) -> "Section":
        self.folder.mkdir(parents=True, exist_ok=True)
        return self

    def __exit__(self, error: object, *_: object) -> None:
        if error is None:
            names = ("title", "simulated", "warnings", "sources", "files", "blocks", "summary")
            notices = as_records(self.warnings)
            write_contents(self.folder, {name: getattr(self, name) for name in names} | {"notices": notices})

    def headline(self, rows: Sequence[Sequence[str]], caption: str, title: str = "") -> None:
        """Give the summary a few figures under a row of headings, each as "0.25" or "0.25 (0.21-0.29)".

        If a later section gives other figures under the same headings, they are added. Otherwise they replace these.
        """
        self.summary |= {"rows": [list(row) for row in rows], "caption": caption} | ({"title": title} if title else {})

    def starts_at(self, age: int) -> None:
        """Record the first age of this section's rates, for the page's heading."""
        self.summary["first_age"] = int(age)

    def answer(self, text: str) -> None:
        """Give the summary a result in the form of a sentence."""
        self.summary.setdefault("answers", []).append(text)

    def statement(self, items: Mapping[str, str]) -> None:
        """Give the summary the basis of a valuation. If this section comes first, it is shown unfolded."""
        self.summary["statement"] = dict(items)

    def stands_for(self, names: Sequence[str]) -> None:
        """Name the subjects that this section covers, so that the terminal's summary leaves out their own figures."""
        self.summary["stands_for"] = list(names)

    def verdict(self, text: str) -> None:
        """Give the summary what the checks of the data found."""
        self.summary["verdict"] = text

    def offer_last_table(self) -> None:
        """Give the summary a link that saves the last table as CSV."""
        self.summary["csv"] = self.blocks[-1]["csv"]

    def key_figure(self, figure: "Figure", caption: str) -> None:
        """The summary's one figure, which should be small."""
        self.figure(figure, "summary", caption)
        self.summary["figure"] = self.blocks.pop()

    def heading(self, text: str) -> None:
        self.blocks.append({"kind": "heading", "text": text})

    def text(self, text: str) -> None:
        self.blocks.append({"kind": "text", "text": text})

    def notice(self, text: str) -> None:
        """Text that must not be missed."""
        self.blocks.append({"kind": "notice", "text": text})

    def table(
        self,
        rows: pd.DataFrame,
        caption: str,
        formats: str | Mapping[str, str] = "",
        *,
        muted: pd.DataFrame | None = None,
        folded: bool = False,
    ) -> None:
        """The columns of `rows`, not its index. Two levels of columns give grouped headings.

        `formats` is one format for all floats, such as ".4f", or one for each column by its own name. Cells for which
        `muted` holds are greyed; a `folded` table opens on a click.
        """
        names = [str(name) for name in rows.columns.get_level_values(-1)]
        groups: list[list[Any]] = []
        if rows.columns.nlevels > 1:
            for group in rows.columns.get_level_values(0):
                if groups and groups[-1][0] == group:
                    groups[-1][1] += 1
                else:
                    groups.append([str(group), 1])
        cells = [
            [_formatted(value, name, formats) for value, name in zip(row, names, strict=True)]
            for row in rows.itertuples(index=False)
        ]
        self.blocks.append(
            {
                "kind": "table",
                "caption": caption,
                "groups": groups,
                "columns": names,
                "numeric": [pd.api.types.is_numeric_dtype(kind) for kind in rows.dtypes],
                "rows": cells,
                "muted": [] if muted is None else muted.to_numpy().tolist(),
                "folded": folded,
                "csv": as_csv(rows.set_axis(_single_names(rows), axis="columns"), simulated=self.simulated),
            }
        )

    def figure(self, figure: "Figure", name: str, caption: str) -> None:
        """Save as `name`.png."""
        from oldest.report.lettering import make_legible, mark_simulated

        caption = " ".join([caption, *make_legible(figure)])
        if self.simulated:
            mark_simulated(figure)
        figure.savefig(self.folder / f"{name}.png", metadata={"Software": None}, pil_kwargs={"compress_level": 3})
        self.blocks.append({"kind": "figure", "file": f"{name}.png", "caption": caption})


def _single_names(rows: pd.DataFrame) -> list[str]:
    return [": ".join(filter(None, map(str, name))) if isinstance(name, tuple) else str(name) for name in rows.columns]


def _formatted(value: Any, column: str, formats: str | Mapping[str, str]) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "\u2013"
    if isinstance(value, str):
        return value
    general = (formats if isinstance(formats, str) else "") or ".4g"
    own = None if isinstance(formats, str) else formats.get(column)
    return format(value, own or (general if isinstance(value, float) else ""))
