// A table with a cell longer than this holds prose, which cannot be read in a phone's narrow columns.
const LONGEST_LABEL = 60;

document.addEventListener("DOMContentLoaded", () => {
  for (const table of document.querySelectorAll("main table:has(thead)")) {
    const cells = [...table.querySelectorAll("td")];
    if (!cells.some((cell) => cell.textContent.length > LONGEST_LABEL)) continue;
    table.classList.add("prose");
    for (const cell of cells.filter((each) => each.textContent.trim())) {
      cell.dataset.heading = table.tHead.rows[0].cells[cell.cellIndex].textContent;
    }
  }
});
