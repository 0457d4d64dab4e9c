"use strict";
// The contents, printing, and the start of the page.

const MOST_PRINTED_ROWS = 300;

function listContents() {
  const parts = [...document.querySelectorAll("main > header, main > section, main > footer")];
  const links = parts.map((part, i) => {
    part.id ||= `part-${i}`;
    const heading = part.querySelector("h2");
    if (!part.hasAttribute("data-follows-controls")) {
      (i ? heading : part.firstElementChild).after(make("p", { className: "fixed" }, `The controls do not change this part. Its headline is ${HEADLINE}, in the baseline of ${TOTALS.reportYear}.`));
    }
    return make("a", { href: `#${part.id}` }, i ? heading.textContent : "The headline");
  });
  document.querySelector("nav").replaceChildren(...links);
}

// Paper has no second page of a table to turn to, so a short table is printed whole.
function setPrinting(isPrinting) {
  document.querySelector("main").style.width = isPrinting ? "180mm" : "";
  hideTooltip();
  for (const table of DataTable.all.filter((each) => each.rows.length <= MOST_PRINTED_ROWS)) {
    table.turnTo(0, isPrinting ? MOST_PRINTED_ROWS : undefined);
  }
  // Only a word of unusual length is broken, since it would push the last column off the page.
  document.querySelectorAll("main td").forEach((cell) => cell.classList.toggle("long-word", /\S{26}/.test(cell.textContent)));
  drawAll();
}

listContents();
readControls();
drawAll();
byId("controls").addEventListener("change", () => {
  readControls();
  drawWaiting();
});
addEventListener("resize", drawAll);
addEventListener("scroll", hideUnlessKeyed);
addEventListener("beforeprint", () => setPrinting(true));
addEventListener("afterprint", () => setPrinting(false));
