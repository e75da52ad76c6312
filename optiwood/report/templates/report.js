"use strict";

// Users' text reaches the page only as textContent.
const content = JSON.parse(document.getElementById("content").textContent);
const FIRST_ROWS = 15;

const digits = (count) => new Intl.NumberFormat("en", { minimumFractionDigits: count, maximumFractionDigits: count });
const [whole, tenths, cents] = [0, 1, 2].map(digits);
const signed = (text) => (/[1-9]/.test(text) ? text.replace("-", "−") : text.replace("-", ""));
const FORMS = {
  text: String,
  date: String,
  moment: String,
  flag: (value) => (value ? "yes" : "no"),
  whole: (value) => signed(whole.format(value)),
  decimal: (value) => signed(cents.format(value)),
  fine_share: (value) => `${cents.format(100 * value)}%`,
  // Only what is full shows as 100%.
  share: (value) => `${tenths.format(value < 0.99999 ? Math.min(100 * value, 99.9) : 100 * value)}%`,
};
const shown = (value, field) => (value === null ? "" : FORMS[field.form](value));
const collator = new Intl.Collator(undefined, { numeric: true });

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function onPress(element, act) {
  element.tabIndex = 0;
  element.addEventListener("click", act);
  element.addEventListener("keydown", (event) => event.key === "Enter" && act());
}

class Listing {
  constructor(home, { fields, rows, total }) {
    // The reasons are too long for a column, and open below their row.
    this.why = fields.findIndex((field) => field.label === "Why");
    this.fields = this.why < 0 ? fields : fields.slice(0, this.why);
    this.rows = rows.map((cells) => ({ cells, text: this.fields.map((f, at) => shown(cells[at], f)).join("\t").toLowerCase() }));
    Object.assign(this, { total, words: [], limit: FIRST_ROWS });
    if (rows.length > 8) this.addTools(add(home, "div", { className: "tools" }));
    const table = add(add(home, "div", { className: "scroll" }), "table");
    this.addHeadings(add(add(table, "thead"), "tr"));
    [this.body, this.foot] = [add(table, "tbody"), add(table, "tfoot")];
    this.draw();
  }

  addTools(tools) {
    const filter = add(tools, "input", { type: "search", placeholder: "Filter", ariaLabel: "Filter the table" });
    filter.addEventListener("input", () => {
      this.words = filter.value.toLowerCase().split(/\s+/).filter(Boolean);
      this.draw();
    });
    this.count = add(tools, "span", { className: "count" });
    this.more = add(tools, "button");
    this.more.addEventListener("click", () => {
      this.limit = this.limit === FIRST_ROWS ? Infinity : FIRST_ROWS;
      this.draw();
    });
  }

  addHeadings(line) {
    this.fields.forEach((field, at) => {
      const heading = add(line, "th", { className: field.form, scope: "col", textContent: field.label });
      add(heading, "small", { textContent: field.unit });
      onPress(heading, () => {
        const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
        for (const other of line.children) other.removeAttribute("aria-sort");
        heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
        this.rows.sort(({ cells: { [at]: a } }, { cells: { [at]: b } }) => {
          if (a === null || b === null) return (a === null) - (b === null);
          return sign * (typeof a === "string" ? collator.compare(a, b) : a - b);
        });
        this.draw();
      });
    });
  }

  draw() {
    const rows = this.rows.filter((row) => this.words.every((word) => row.text.includes(word)));
    this.body.replaceChildren();
    for (const { cells } of rows.slice(0, this.limit)) {
      const line = this.addLine(this.body, this.fields.map((field, at) => shown(cells[at], field)));
      if (cells[this.why]) this.offerReasons(line, cells[this.why]);
    }
    this.foot.replaceChildren();
    if (this.total && this.fields.some((field) => field.adds_up)) {
      const sum = (at) => rows.reduce((total, { cells }) => total + cells[at], 0);
      const sums = this.fields.map((field, at) => (field.adds_up && rows.some(({ cells }) => cells[at] !== null) ? shown(sum(at), field) : ""));
      this.addLine(this.foot, [rows.length > this.limit ? `All ${whole.format(rows.length)}` : this.total, ...sums.slice(1)]);
    }
    if (this.count) {
      const of = rows.length < this.rows.length ? " that match" : "";
      this.count.textContent = `${whole.format(Math.min(rows.length, this.limit))} of ${whole.format(rows.length)} rows${of}`;
      this.more.textContent = this.limit === FIRST_ROWS ? "Show all" : "Show fewer";
      this.more.hidden = rows.length <= FIRST_ROWS;
    }
  }

  addLine(parent, texts) {
    const line = add(parent, "tr");
    texts.forEach((textContent, at) => add(line, "td", { textContent, className: this.fields[at].form }));
    return line;
  }

  offerReasons(line, textContent) {
    onPress(line, () => {
      if (line.nextSibling?.className === "why") return line.nextSibling.remove();
      line.after(add(this.body, "tr", { className: "why" }));
      add(line.nextSibling, "td", { textContent, colSpan: this.fields.length });
    });
  }
}

async function drawFigures() {
  const config = {
    responsive: true,
    displaylogo: false,
    modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]],
  };
  for (const [name, { data, layout }] of Object.entries(content.figures)) {
    // The page gets a turn between the figures, so that the answer can be read while a large map is drawn.
    await new Promise((resume) => setTimeout(resume));
    await Plotly.newPlot(`figure-${name}`, data, layout, { ...config, staticPlot: !data.length });
  }
  document.body.dataset.drawn = "";
}

for (const [name, table] of Object.entries(content.tables)) {
  const home = document.getElementById(`table-${name}`);
  if (home) new Listing(home, table);
}
drawFigures();
