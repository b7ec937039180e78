// Turns a chart, as monitoring/charts/spec.py describes it, into Plotly's traces and layout.
const TITLE_GAP = 28; // pixels above each panel
const BOTTOM = 52;
const LEGEND = 28;
const LETTER = 6.2; // the mean width of a label's characters
const SIDES = 76; // the margins left and right
const DATES = {
  hoverformat: "%-d %b %Y, %H:%M",
  tickangle: 0,
  tickformatstops: [
    { dtickrange: [null, 43200000], value: "%H:%M\n%-d %b %Y" },
    { dtickrange: [43200001, 1209600000], value: "%-d %b\n%Y" },
    { dtickrange: [1209600001, null], value: "%b\n%Y" },
  ],
};

const variables = getComputedStyle(document.documentElement);
const variable = (name) => variables.getPropertyValue(`--${name}`).trim();
const colour = (role) => variable(role === "warn" ? "warn-mark" : role);

// Plotly reads its labels as HTML, and ours are plain text.
const plain = (text) => text.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);
const clipped = (text, most) => plain(text.length > most ? `${text.slice(0, most - 1)}…` : text);

function tint(role, opacity) {
  const channels = colour(role).match(/\w\w/g).map((pair) => parseInt(pair, 16));
  return `rgba(${channels.join(",")},${opacity})`;
}

// One outline for each unbroken stretch, so that a gap in the band stays a gap.
function band({ x, low, high, colour: role }) {
  const outline = { x: [], y: [] };
  let run = [];
  for (let i = 0; i <= x.length; i++) {
    if (low[i] != null && high[i] != null) {
      run.push(i);
    } else if (run.length) {
      const back = run.toReversed();
      outline.x.push(...run.map((k) => x[k]), ...back.map((k) => x[k]), null);
      outline.y.push(...run.map((k) => low[k]), ...back.map((k) => high[k]), null);
      run = [];
    }
  }
  const edge = { width: 1, color: tint(role, 0.15) };
  return { ...outline, mode: "lines", fill: "toself", fillcolor: tint(role, 0.18), line: edge, hoverinfo: "skip" };
}

// A point with no neighbour has no band to show its interval.
function loneWhiskers({ y, low, high, colour: role }) {
  const lone = (bounds) => y.map((value, i) => (y[i - 1] == null && y[i + 1] == null ? Math.abs(bounds[i] - value) : null));
  return low.length ? { error_y: { array: lone(high), arrayminus: lone(low), color: colour(role), thickness: 1, width: 3 } } : {};
}

function whiskers({ x, low, high, colour: role }) {
  return {
    error_x: {
      array: x.map((value, i) => (high[i] ?? value) - value),
      arrayminus: x.map((value, i) => value - low[i]),
      color: colour(role),
      thickness: 1,
    },
    marker: { color: colour(role), size: 8, symbol: high.map((value) => (value == null ? "triangle-right" : "circle")) },
  };
}

// The series with an empty point before each of its breaks.
function broken(series) {
  const breaks = new Set(series.breaks);
  const parted = (values) => values.flatMap((value, i) => (breaks.has(i) ? [null, value] : [value]));
  const columns = ["x", "y", "low", "high", "links"].map((key) => [key, parted(series[key])]);
  return { ...series, ...Object.fromEntries(columns) };
}

function seriesTraces(series) {
  const color = colour(series.colour);
  const styles = {
    line: () => ({ mode: series.x.length > 1 ? "lines" : "markers", line: { color, width: 1.3 } }),
    dashed: () => ({ mode: "lines", line: { color, width: 1, dash: "dot" } }),
    joined: () => ({ mode: "lines+markers", line: { color, width: 1.3 }, marker: { color, size: 5 }, ...loneWhiskers(series) }),
    points: () => ({ mode: "markers", marker: { color, size: 6 } }),
    alarms: () => ({ mode: "markers", marker: { symbol: "diamond", color, size: 9 } }),
    crosses: () => ({ mode: "markers", marker: { symbol: "x-thin", size: 5, line: { color, width: 1.2 } } }),
    profile: () => ({ mode: "lines+markers", line: { color, width: 1 }, ...whiskers(series) }),
  };
  const trace = {
    name: plain(series.name),
    x: series.x,
    y: series.y,
    customdata: series.links,
    hovertemplate: series.style === "profile" ? "%{x:.3~g}% in storey %{y}" : "%{y:.4~g} at %{x}",
    ...styles[series.style](),
  };
  return series.low.length && series.style !== "profile" ? [band(series), trace] : [trace];
}

function barTrace(bars, range, width) {
  const fits = (text, length) => (length / (range[1] - range[0])) * (width - SIDES) > LETTER * text.length + 12;
  return {
    type: "bar",
    orientation: "h",
    name: plain(bars.name),
    y: bars.rows,
    base: bars.starts,
    x: bars.ends.map((end, i) => end - bars.starts[i]),
    width: bars.thickness,
    text: bars.texts.map((text, i) => (fits(text, bars.ends[i] - bars.starts[i]) ? plain(text) : "")),
    textposition: "inside",
    textangle: 0,
    constraintext: "none",
    insidetextanchor: "start",
    insidetextfont: { color: colour("surface"), size: 11 },
    hovertext: bars.starts.map((start, i) => `${plain(bars.texts[i] ?? "")} ${+start.toFixed(2)} to ${+bars.ends[i].toFixed(2)} s`),
    hoverinfo: "text+name",
    marker: { color: colour(bars.colour), line: { color: colour(bars.colour), width: 1 } },
  };
}

function axisLayout(axis, titled) {
  const layout = {
    type: axis.kind === "whole" ? "linear" : axis.kind,
    title: { text: titled ? plain(axis.title) : "", standoff: 8 },
    gridcolor: colour("surface-sunken"),
    linecolor: colour("line"),
    zeroline: false,
    automargin: true,
    exponentformat: "power",
    minexponent: 4,
  };
  if (axis.range) layout.range = [...axis.range];
  if (axis.kind === "date") Object.assign(layout, DATES);
  if (axis.kind === "whole" && axis.range?.[1] < 16) layout.dtick = 1;
  if (axis.kind === "log") Object.assign(layout, { minorloglabels: "complete", minexponent: 2 });
  if (!axis.rows.length) return layout;
  const ticks = { tickvals: axis.rows.map((_, i) => i), ticktext: axis.rows.map((row) => `${clipped(row, 14)} `) };
  return { ...layout, ...ticks, range: [axis.rows.length - 0.5, -0.5], showgrid: false };
}

// The marks whose labels have room, each with the side of its line on which its label goes.
function labelled(marks, range, width, centred) {
  const number = (at) => (typeof at === "string" ? Date.parse(at.replace(" ", "T")) : at);
  const [first, last] = (range ?? [0, Math.max(...marks.map((mark) => mark.at))]).map(number);
  const taken = [];
  return marks.flatMap((mark) => {
    const x = ((number(mark.at) - first) / (last - first)) * (width - SIDES);
    const length = LETTER * mark.label.length + 4;
    const starts = centred ? { center: x - length / 2 } : { left: x, right: x - length };
    const free = (start) => (centred || start + length <= width - SIDES) && taken.every(([a, b]) => start >= b || start + length <= a);
    const xanchor = Object.keys(starts).find((side) => free(starts[side]));
    if (!xanchor) return [];
    taken.push([starts[xanchor], starts[xanchor] + length]);
    return [{ ...mark, xanchor }];
  });
}

function decorate(layout, panel, yref) {
  const height = { xref: "x", yref: `${yref} domain` };
  const width = { xref: "paper", yref };
  const dotted = (rule) => ({ type: "line", line: { color: colour(rule.colour), width: 1, dash: "dot" } });
  const note = (text, role, place) => {
    const font = { color: variable(role), size: 11 };
    if (text) layout.annotations.push({ text: clipped(text, 40), font, showarrow: false, borderpad: 0, ...place });
  };
  for (const span of panel.spans) {
    const fill = { fillcolor: tint(span.colour, 0.09), line: { width: 1, color: tint(span.colour, 0.2) } };
    layout.shapes.push({ type: "rect", layer: "below", ...height, ...fill, x0: span.start, x1: span.end, y0: 0, y1: 1 });
    note(span.label, span.colour, { ...height, x: span.start, y: 0, xanchor: "left", yanchor: "bottom", xshift: 2 });
  }
  for (const level of panel.levels) {
    layout.shapes.push({ ...dotted(level), ...width, x0: 0, x1: 1, y0: level.at, y1: level.at });
    note(level.label, level.colour, { ...width, x: 1, y: level.at, xanchor: "right", yanchor: "bottom", bgcolor: tint("surface", 0.8) });
  }
  for (const mark of panel.marks) {
    layout.shapes.push({ ...dotted(mark), ...height, x0: mark.at, x1: mark.at, y0: 0, y1: 1 });
  }
  for (const { label, colour: role, at, xanchor } of labelled(panel.marks, layout.xaxis.range, layout.width, !panel.title)) {
    note(label, role, { ...height, x: at, y: panel.title ? 0 : 1, xanchor, yanchor: "bottom" });
  }
  const above = { xref: "paper", yref: height.yref, x: 0, y: 1, xanchor: "left", yanchor: "bottom" };
  note(panel.title, "text", { ...above, font: { color: colour("text"), size: 13 } });
}

// A name is in the legend once, and the legend is shown only if it tells names apart.
function nameOnce(traces) {
  const names = new Set();
  for (const trace of traces) {
    trace.legendgroup = trace.name;
    trace.showlegend = Boolean(trace.name) && !names.has(trace.name);
    if (trace.name) names.add(trace.name);
  }
  return names.size > 1;
}

export function toPlotly(chart, width) {
  const count = chart.panels.length;
  const inner = count * (chart.height + TITLE_GAP);
  const sharedTitle = count > 1 && chart.panels.every((panel) => panel.y.title === chart.panels[0].y.title);
  const yref = (i) => (i ? `y${i + 1}` : "y");
  const traces = (panel) => [
    ...panel.series.map(broken).flatMap(seriesTraces),
    ...panel.bars.map((bars) => barTrace(bars, chart.x.range, width)),
  ];
  const data = chart.panels.flatMap((panel, i) => traces(panel).map((trace) => ({ ...trace, yaxis: yref(i) })));
  const showlegend = nameOnce(data);
  const top = showlegend ? LEGEND : 0;
  const layout = {
    width,
    height: top + inner + BOTTOM,
    margin: { t: top, r: 12, b: BOTTOM, l: 64 },
    font: { family: variable("font"), size: 12, color: colour("text-muted") },
    paper_bgcolor: colour("surface"),
    plot_bgcolor: colour("surface"),
    hoverlabel: { bgcolor: colour("surface"), font: { color: colour("text") }, namelength: 30 },
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    barmode: "overlay",
    showlegend,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", tracegroupgap: 0 },
    xaxis: { ...axisLayout(chart.x, true), anchor: yref(count - 1) },
    shapes: [],
    annotations: [],
  };
  chart.panels.forEach((panel, i) => {
    const bottom = (count - 1 - i) / count;
    const own = { domain: [bottom, bottom + chart.height / inner], fixedrange: true, nticks: chart.height < 100 ? 4 : 6 };
    layout[yref(i).replace("y", "yaxis")] = { ...axisLayout(panel.y, !sharedTitle), ...own };
    decorate(layout, panel, yref(i));
  });
  if (sharedTitle) {
    const place = { xref: "paper", yref: "paper", x: 0, y: 0.5, xanchor: "left", xshift: -64, textangle: -90 };
    layout.annotations.push({ text: plain(chart.panels[0].y.title), showarrow: false, font: { size: 13 }, ...place });
  }
  return { data, layout };
}
