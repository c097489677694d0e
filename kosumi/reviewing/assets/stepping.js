// The buttons and keys that step, in the record or in a line.

const STEPS = [
  { id: "first", count: -Infinity, name: "First move", path: "M4 3v10M12 3L7 8l5 5" },
  { id: "back", count: -1, name: "Previous move", path: "M10.5 3l-5 5l5 5" },
  { id: "forward", count: 1, name: "Next move", path: "M5.5 3l5 5l-5 5" },
  { id: "last", count: Infinity, name: "Last move", path: "M12 3v10M4 3l5 5l-5 5" },
];
const STEP_KEYS = {
  ArrowLeft: -1,
  ArrowRight: 1,
  ArrowUp: -10,
  ArrowDown: 10,
  Home: -Infinity,
  End: Infinity,
};

// Unlike other buttons, these are meant to be clicked again and again.
const stepButton = (id, label, onclick, attributes) =>
  html("button", { id, onclick, ...attributes }, label);

function stepButtons(step) {
  return STEPS.map(({ id, count, name, path }) => {
    const icon = svg("svg", { viewBox: "0 0 16 16", class: "icon" }, svg("path", { d: path }));
    return stepButton(id, icon, () => step(count), { "aria-label": name });
  });
}

const stepKeys = (step) =>
  Object.fromEntries(Object.entries(STEP_KEYS).map(([key, count]) => [key, () => step(count)]));
