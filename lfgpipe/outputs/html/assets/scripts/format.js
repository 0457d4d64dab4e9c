"use strict";
// The page's data, and how its numbers and elements are written.

const DATA = JSON.parse(document.getElementById("data").textContent);
const [BLUE, ORANGE, , RED, , SKY, BLACK] = DATA.palette.colours;
const GREY = DATA.palette.grey;

const byId = (id) => document.getElementById(id);

// Children that are strings become text, so a user's text is never read as markup.
function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const DIGITS = Object.fromEntries([3, 4].map((n) => [n, new Intl.NumberFormat("en", { maximumSignificantDigits: n })]));
const significant = (value, digits) => DIGITS[digits].format(value);
const count = (value) => WHOLE.format(value);

// Whole tonnes from 100 on, and three digits below. What is left of two equal sums is no tonnage.
const tonnes = (value) => (Math.abs(value) >= 100 ? count(value) : Math.abs(value) < 1e-7 ? "0" : significant(value, 3));

function mass(value) {
  const [factor, unit] = Math.abs(value) >= 1e6 ? [1e6, "Mt"] : Math.abs(value) >= 1e3 ? [1e3, "kt"] : [1, "t"];
  return `${factor > 1 ? significant(value / factor, 3) : tonnes(Number(value.toPrecision(3)))} ${unit}`;
}

// The tonnes in the unit that suits an axis up to this value, and the axis's label
const yearlyUnit = (largest) => (largest >= 1e4 ? [1e3, "kt CH4 a year"] : [1, "t CH4 a year"]);

// The inverse of `packed` in site_panel.py
function unpacked(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  return Array.from({ length: bytes.length / 2 }, (_, i) => {
    const code = bytes[2 * i] + 256 * bytes[2 * i + 1];
    return code && Number(`${(code % 900) + 100}e${Math.floor(code / 900) - 20}`);
  });
}

// Text for searching, without case or accents
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().replace(/ı/g, "i").replace(/\s+/g, " ").trim();
