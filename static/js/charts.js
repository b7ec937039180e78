// Fetches each chart of the page, and follows the reader's choice, zoom and clicks.
import { toPlotly } from "./plotting.js";

const CONFIG = { displayModeBar: false, showSendToCloud: false, showTips: false, doubleClick: false };

class Figure {
  constructor(element) {
    this.source = element.dataset.chart;
    this.plot = element.querySelector(".plot");
    this.choice = element.querySelector("select") ?? document.createElement("select");
    this.reset = element.querySelector("[data-reset]");
    this.problem = element.querySelector("[role=status]");
    this.window = null;
    this.requests = 0;
    this.choice.addEventListener("change", () => this.load());
    this.reset.addEventListener("click", () => this.zoom(null));
    this.problem.querySelector("button").addEventListener("click", () => this.load());
  }

  get address() {
    const address = new URL(this.source, location.href);
    if (this.choice.value) address.searchParams.set("show", this.choice.value);
    if (this.window && this.chart.thinned) {
      address.searchParams.set("start", this.window[0]);
      address.searchParams.set("end", this.window[1]);
    }
    return address;
  }

  async load() {
    const request = ++this.requests;
    this.plot.setAttribute("aria-busy", "true");
    const chart = await fetch(this.address).then((response) => response.json()).catch(() => undefined);
    if (request !== this.requests) return; // the reader has asked for something else since
    this.problem.hidden = Boolean(chart);
    this.plot.hidden = !chart;
    if (chart) await this.show(chart);
    else this.explain(chart === null);
    this.plot.setAttribute("aria-busy", "false");
  }

  explain(empty) {
    const [text, retry] = this.problem.children;
    text.textContent = empty ? "There is nothing to draw." : "The chart could not be loaded.";
    retry.hidden = empty;
  }

  async show(chart) {
    const first = !this.chart;
    this.chart = chart;
    const { data, layout } = toPlotly(chart, this.plot.clientWidth);
    if (this.window) layout.xaxis.range = [...this.window];
    await Plotly.react(this.plot, data, layout, CONFIG);
    if (first) this.listen();
  }

  listen() {
    const choices = Object.entries(this.chart.choices);
    const all = choices.length === this.chart.panels.length;
    this.choice.append(new Option(all ? "All" : "Most notable", ""));
    this.choice.append(...choices.map(([value, label]) => new Option(label, value)));
    this.choice.hidden = choices.length < 2;
    this.plot.on("plotly_relayout", (change) => {
      if ("xaxis.range[0]" in change || "xaxis.range[1]" in change) this.zoom(this.plot.layout.xaxis.range);
    });
    this.plot.on("plotly_doubleclick", () => this.zoom(null));
    this.plot.on("plotly_click", ({ points: [point] }) => {
      if (point.customdata) location.assign(point.customdata);
    });
    this.plot.on("plotly_hover", ({ points: [point] }) => this.plot.classList.toggle("linked", Boolean(point.customdata)));
    this.plot.on("plotly_unhover", () => this.plot.classList.remove("linked"));
    let width = this.plot.clientWidth;
    new ResizeObserver(() => {
      if (this.plot.hidden || this.plot.clientWidth === width) return;
      width = this.plot.clientWidth;
      this.show(this.chart);
    }).observe(this.plot);
  }

  zoom(window) {
    this.window = window && [...window];
    this.reset.hidden = !window;
    if (this.chart.thinned || !window) this.load();
  }
}

// One after another, so that the top of the page is drawn first.
const figures = [...document.querySelectorAll("[data-chart]")].map((element) => new Figure(element));
for (const figure of figures) await figure.load();
