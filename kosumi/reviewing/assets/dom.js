"use strict";
// Building elements, and bringing the document into line with them.

const byId = (id) => document.getElementById(id);

// Strings become text, never markup. An attribute or a child that is false or missing is left out.
function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "onclick") element.onclick = value;
    else if (value !== false && value != null) element.setAttribute(name, value);
  }
  element.append(...children.flat(Infinity).filter(Boolean));
  return element;
}
const html = (tag, attributes, ...children) =>
  filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const paragraph = (className, ...children) => html("p", { class: className }, children);
const row = (...children) => html("div", { class: "row" }, children);
const progressBar = (label, share) => html("progress", { "aria-label": label, value: share });

// The second click of a double click is ignored, since the first may have changed the page.
function button(id, label, action, attributes = {}) {
  const onclick = (event) => event.detail < 2 && action();
  return html("button", { id, type: "button", onclick, ...attributes }, label);
}

// Elements are changed in place, so that news from the engine disturbs no click, focus or scroll.
function patch(parent, ...children) {
  const present = [...parent.childNodes];
  const wanted = [...html("div", {}, children).childNodes];
  for (const [index, node] of wanted.entries()) {
    const old = present[index];
    if (!old) parent.append(node);
    else if (old.nodeName !== node.nodeName || old.id !== node.id) old.replaceWith(node);
    else if (old instanceof Element) patchElement(old, node);
    else if (old.data !== node.data) old.data = node.data;
  }
  for (const extra of present.slice(wanted.length)) extra.remove();
}

function patchElement(old, element) {
  for (const name of old.getAttributeNames()) {
    if (!element.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of element.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  old.onclick = element.onclick;
  patch(old, [...element.childNodes]);
}
