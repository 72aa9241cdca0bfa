"use strict";
// What every part of the page shares. Names and labels only ever become text nodes.

const byId = (id) => document.getElementById(id);
const REPORT = JSON.parse(byId("overview-data").textContent);
const COLOURS = {
  inspiration: "#0072B2", expiration: "#56B4E9", crackle: "#D55E00", wheeze: "#009E73",
  fine: "#D55E00", coarse: "#7B3F98", artifact: "#555555", sound: "#8494A4",
};
const PLOT_LAYOUT = { font: { family: "system-ui, sans-serif", size: 11.5, color: "#5d6b79" } };
const PLOT_CONFIG = {
  responsive: true, displaylogo: false, showTips: false, modeBarButtons: [["toImage"]],
  toImageButtonOptions: { filename: "lsdata", scale: 2 },
};

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function drawing(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

function fixed(value, digits, unit = "") {
  return value === null ? "–" : value.toFixed(digits) + unit;
}

/** A table row that answers the mouse and the keyboard alike. */
function activeRow(cells, onclick) {
  const onkeydown = (event) => event.key === "Enter" && onclick();
  return element("tr", { tabIndex: 0, onclick, onkeydown }, ...cells);
}

function placeInBreath(event) {
  return event.phase ? `${event.phase_third} ${event.phase}` : "between phases";
}
