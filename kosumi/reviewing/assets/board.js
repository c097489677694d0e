// Drawing the board. One unit is the distance between two lines.

const MARGIN = { near: 1.25, far: 0.75 }; // The coordinates are at the left and the bottom.
const SMALLEST_TEXT = 10; // pixels
const ZOOM = 2;
const CANDIDATES_DRAWN = 4;

const disc = ({ x, y }, r, className) => svg("circle", { cx: x, cy: y, r, class: className });
const square = ({ x, y }, side, attributes) =>
  svg("rect", { x: x - side / 2, y: y - side / 2, width: side, height: side, ...attributes });
const label = (spot, text, className) => svg("text", { ...spot, class: className }, text);
const stoneOf = (side, spot, className = "") => disc(spot, 0.48, `${side[0]} ${className}`);
const inkOn = (stone) => ({ b: "on-b", w: "on-w" })[stone] ?? "";

function starLines(side) {
  const edge = side >= 13 ? 3 : 2;
  return side < 8
    ? []
    : [edge, side - 1 - edge, ...(side % 2 && side >= 15 ? [(side - 1) / 2] : [])];
}

function grid({ width, height }) {
  const columns = [...Array(width).keys()];
  const rows = [...Array(height).keys()];
  const lines = [
    ...columns.map((x) => `M${x},0V${height - 1}`),
    ...rows.map((y) => `M0,${y}H${width - 1}`),
  ];
  return [
    svg("path", { d: lines.join(""), class: "lines" }),
    columns.map((x) => label({ x, y: height - 0.15 }, COLUMNS[x], "coordinate")),
    rows.map((y) => label({ x: -0.85, y }, String(height - y), "coordinate")),
    starLines(width).map((x) => starLines(height).map((y) => disc({ x, y }, 0.09, "star"))),
  ];
}

// `owners` run from -1 for White to 1 for Black. A stone in its opponent's area is marked as dead.
function territory(owners, stones) {
  return owners.map((share, point) => {
    const owner = share < 0 ? "w" : "b";
    if (stones[point] === owner || Math.abs(share) < (stones[point] === "." ? 0.2 : 0.4))
      return null;
    return square(spotOf(point), 0.2 + 0.22 * Math.abs(share), { class: `owner ${owner}` });
  });
}

// The area is one shape, so that its squares show no seams.
function shading(vertices) {
  const squares = vertices.map(place).map(({ x, y }) => `M${x - 0.5},${y - 0.5}h1v1h-1z`);
  return svg("path", { d: squares.join(""), class: "at-stake" });
}

function triangles(vertices) {
  const shapes = vertices.map(place).map(({ x, y }) => `M${x},${y - 0.24}l0.22,0.38h-0.44z`);
  return svg("path", { d: shapes.join(""), class: "triangles" });
}

function lossFigure(vertex, loss, isSure, className = "") {
  const hasTenths = isSure && pixelsPerPoint() > 30 && loss < 9.95;
  return label(place(vertex), minus(loss, hasTenths ? 1 : 0), `figure ${className}`);
}

// The best has a star, and the others what they lose.
function candidates(alternatives, last) {
  return alternatives.slice(0, CANDIDATES_DRAWN).map(({ move, loss, grade }, order) => {
    if (move === "pass" || move === last?.move) return null;
    if (!order) return bestMark(move);
    const kind = grade === "unsure" ? "rough" : gravity(loss);
    return [
      disc(place(move), 0.44, `candidate ${kind}`),
      lossFigure(move, loss, grade !== "unsure"),
    ];
  });
}

const bestMark = (vertex) => [
  disc(place(vertex), 0.44, "candidate best"),
  label(place(vertex), "★", "best"),
];

function lastMark(last) {
  return (
    last && last.move !== "pass" && disc(place(last.move), 0.24, `last ${inkOn(last.side[0])}`)
  );
}

// A move that loses is ringed and bears its loss. The ring is broken until that is sure.
function playedMark(played) {
  const { move, side, loss, is_sure, is_mistake } = played;
  if (move === "pass" || !(is_sure || is_mistake) || loss <= NOTABLE) return lastMark(played);
  const ring = disc(place(move), 0.52, `mistake ${gravity(loss)} ${is_sure ? "" : "rough"}`);
  return [ring, lossFigure(move, loss, is_sure, inkOn(side[0]))];
}

function recordMarks(marks, stones) {
  return Object.entries(marks).map(([vertex, text]) => {
    const stone = stones[pointAt(place(vertex))];
    return [
      stone === "." && disc(place(vertex), 0.36, "clearing"),
      label(place(vertex), text, `mark ${inkOn(stone)}`),
    ];
  });
}

// While a finger aims, the board is enlarged about the point that it first touched.
function visibleArea() {
  const { width, height } = shownGame();
  const side = Math.max(width, height) - 1 + MARGIN.near + MARGIN.far;
  const left = -MARGIN.near - (Math.max(width, height) - width) / 2;
  const top = -MARGIN.far - (Math.max(width, height) - height) / 2;
  const centre = view.aim?.zoomedAbout;
  if (!centre) return { left, top, side };
  return {
    left: centre.x + (left - centre.x) / ZOOM,
    top: centre.y + (top - centre.y) / ZOOM,
    side: side / ZOOM,
  };
}

let boardPixels = 0; // Measuring the board for each figure would lay out the page as often.
const pixelsPerPoint = () => boardPixels / visibleArea().side;

function drawBoard({ stones, atStake, over }) {
  const { left, top, side } = visibleArea();
  byId("board").setAttribute("viewBox", [left, top, side, side].join(" "));
  byId("board").style.setProperty("--smallest", `${SMALLEST_TEXT / pixelsPerPoint()}px`);
  const placed = [...stones].flatMap((stone, point) =>
    stone === "." ? [] : [[stone, spotOf(point)]],
  );
  const shadows = placed.map(([, { x, y }]) => disc({ x: x + 0.04, y: y + 0.07 }, 0.54, "shadow"));
  const shaded = atStake || [];
  patch(byId("grid"), grid(shownGame()));
  patch(byId("under"), shading(shaded), shadows);
  patch(
    byId("stones"),
    placed.map(([stone, spot]) => stoneOf(stone, spot)),
  );
  patch(byId("over"), triangles(shaded.filter((vertex) => isOccupied(stones, vertex))), over);
}
