"use strict";
// A table that can be sorted, paged, copied and saved. Its elements come from `data_table` in macros.html.
//
// A column is { name, title, value(row) }. `name` is its header in a saved file, and one with no `title` is only saved.
// It holds text unless it has `number`, a function that writes a value. `cell(row)` may make its content instead.

const COLLATOR = new Intl.Collator("en", { numeric: true, sensitivity: "base" });
const LOCAL_NUMBER = new Intl.NumberFormat(undefined, { useGrouping: false, numberingSystem: "latn", maximumSignificantDigits: 12 });
const isMissing = (value) => value === null || value === undefined || value === "";

// Text that a spreadsheet would run as a formula gets an apostrophe in front, as in the exports.
function field(value, writeNumber) {
  if (typeof value === "number") return writeNumber(Number(value.toPrecision(10)));
  const text = (value ?? "").replace(/^(?=\s*[=+\-@]|[\t\r])/, "'");
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

class DataTable {
  static all = [];

  constructor(id) {
    this.root = byId(id);
    [this.rows, this.columns, this.page, this.order] = [[], [], 0, undefined];
    const on = (part, type, listener) => this.part(part)?.addEventListener(type, listener);
    on("copy", "click", () => this.copy());
    on("save", "click", () => this.save());
    on("previous", "click", () => this.turnTo(this.page - 1));
    on("next", "click", () => this.turnTo(this.page + 1));
    on("size", "change", () => this.turnTo(0));
    DataTable.all.push(this);
  }

  part(name) {
    return this.root.querySelector(`[data-part=${name}]`);
  }

  // `remark` follows the count of the rows. `isCurrent(row)` marks a row, and scrolls to it.
  show(rows, columns, { remark = "", isCurrent = () => false, keepPage = false } = {}) {
    Object.assign(this, { rows, columns, remark, isCurrent });
    this.writeHeader();
    this.turnTo(keepPage ? this.page : 0);
  }

  get visible() {
    return this.columns.filter((column) => column.title);
  }

  // Rows with no value come last, in either direction.
  sorted() {
    const column = this.columns.find((each) => each.name === this.order?.name);
    if (!column) return this.rows;
    const compare = column.number ? (a, b) => a - b : COLLATOR.compare;
    const keyed = this.rows.map((row) => [column.value(row), row]);
    keyed.sort(([a], [b]) => (isMissing(a) || isMissing(b) ? isMissing(a) - isMissing(b) : this.order.sign * compare(a, b)));
    return keyed.map(([, row]) => row);
  }

  sortBy(column) {
    const sign = this.order?.name === column.name ? -this.order.sign : column.number ? -1 : 1;
    this.order = { name: column.name, sign };
    this.markOrder();
    this.turnTo(0);
  }

  markOrder() {
    this.root.querySelectorAll("th").forEach((cell, i) => {
      cell.ariaSort = this.visible[i].name !== this.order?.name ? null : this.order.sign > 0 ? "ascending" : "descending";
    });
  }

  // A browser does not repeat a button in the header of each printed page.
  writeHeader() {
    const cells = this.visible.map((column) =>
      make(
        "th",
        { scope: "col", className: column.number ? "n" : "", onclick: () => this.sortBy(column) },
        make("button", { className: "screen" }, column.title),
        make("span", { className: "print" }, column.title),
      ),
    );
    this.root.querySelector("thead").replaceChildren(make("tr", {}, ...cells));
    this.markOrder();
  }

  writeRow(row) {
    const cells = this.visible.map((column) => {
      const value = column.value(row);
      const content = column.cell?.(row) ?? (isMissing(value) ? "" : column.number?.(value) ?? value);
      return make("td", { className: column.number ? "n" : "" }, content);
    });
    return make("tr", { ariaCurrent: this.isCurrent(row) ? "true" : null }, ...cells);
  }

  turnTo(page, size = Number(this.part("size")?.value) || this.rows.length || 1) {
    const [total, box] = [this.rows.length, this.root.querySelector(".scroll")];
    this.page = Math.max(Math.min(page, Math.ceil(total / size) - 1), 0);
    const first = this.page * size;
    const rows = this.sorted().slice(first, first + size);
    this.root.querySelector("tbody").replaceChildren(...rows.map((row) => this.writeRow(row)));
    const current = box.querySelector("[aria-current]");
    box.scrollTop = current ? current.offsetTop - box.clientHeight / 2 : 0;
    this.part("done").textContent = "";
    if (!this.part("count")) return;
    const span = total ? `Rows ${count(first + 1)} to ${count(first + rows.length)} of ${count(total)}` : "No row matches";
    this.part("count").textContent = `${span}${this.remark}.`;
    this.part("pager").hidden = total <= Number(this.part("size").options[0].value);
    this.part("previous").disabled = first === 0;
    this.part("next").disabled = first + size >= total;
  }

  // Every row that passes the filters, in the order shown
  lines(columns, header, separator, writeNumber) {
    const rows = this.sorted().map((row) => columns.map((column) => column.value(row)));
    return [columns.map(header), ...rows].map((cells) => cells.map((cell) => field(cell, writeNumber)).join(separator) + "\r\n").join("");
  }

  // A spreadsheet reads pasted numbers with the decimal mark of the user's language.
  async copy() {
    const text = this.lines(this.columns, (column) => column.title ?? column.name, "\t", LOCAL_NUMBER.format);
    try {
      await navigator.clipboard.writeText(text);
      this.part("done").textContent = `Copied ${count(this.rows.length)} rows.`;
    } catch {
      this.part("done").textContent = "The browser refused to copy. Save the table instead.";
    }
  }

  // Without the byte order mark, Excel misreads accents.
  save() {
    const file = new Blob(["\ufeff", this.lines(this.columns, (column) => column.name, ",", String)], { type: "text/csv" });
    const link = make("a", { href: URL.createObjectURL(file), download: `${this.root.dataset.file}.csv` });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  }
}
