"""Write the generated pages of the reference, and the editors' schema: `make docs`."""

from pathlib import Path

from docs.tools import commands_page, functions_page, settings_page, variables_page

ROOT = Path(__file__).resolve().parents[2]
REFERENCE = ROOT / "docs/reference"


def files() -> dict[Path, str]:
    """All but the page of variables, which needs a run of the workflow."""
    return {
        REFERENCE / "settings.md": settings_page.reference(),
        REFERENCE / "commands.md": commands_page.reference(),
        REFERENCE / "functions.md": functions_page.reference(),
        ROOT / "workflow/study.schema.json": settings_page.schema(),
    }


if __name__ == "__main__":
    variables = variables_page.reference(ROOT / "docs/_build/study")
    for path, text in (files() | {REFERENCE / "variables.md": variables}).items():
        path.write_text(text, encoding="utf-8")
