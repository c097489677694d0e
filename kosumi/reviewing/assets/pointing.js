// Choosing a point. A mouse picks at once. A finger or the keyboard aims, and then confirms.

const FINGER_PIXELS = 30; // Lines that are closer than this are too close for a finger.
const CURSOR_STEPS = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, -1],
  ArrowDown: [0, 1],
};

let isTouching = false;
let hovered = null;

function onBoard({ x, y }) {
  const { width, height } = shownGame();
  return { x: clamp(Math.round(x), 0, width - 1), y: clamp(Math.round(y), 0, height - 1) };
}

// A point in the margin, well clear of the lines, is no point.
function spotUnder({ clientX, clientY }) {
  const exact = new DOMPoint(clientX, clientY).matrixTransform(
    byId("board").getScreenCTM().inverse(),
  );
  const spot = onBoard(exact);
  return Math.max(Math.abs(exact.x - spot.x), Math.abs(exact.y - spot.y)) < 0.8 ? spot : null;
}

function pick(spot) {
  const action = scene.pick;
  update({ aim: null });
  action?.(vertexAt(spot));
}

function tap(spot) {
  const { aim } = view;
  if (aim?.x === spot.x && aim?.y === spot.y) return pick(spot);
  const zoomedAbout = aim?.zoomedAbout ?? (pixelsPerPoint() < FINGER_PIXELS ? spot : null);
  update({ aim: { ...spot, zoomedAbout } });
}

function moveCursor([right, down]) {
  const { width, height } = shownGame();
  const { x, y } = view.aim ?? { x: (width >> 1) - right, y: (height >> 1) - down };
  document.activeElement.blur(); // Enter must reach the board, and not the last button pressed.
  update({ aim: onBoard({ x: x + right, y: y + down }) });
}

// The arrows move the cursor once it is on the board, or at once if they have no other use.
function aimingKeys() {
  if (!scene.mover) return {};
  const keys = { t: () => moveCursor([0, 0]) };
  for (const [key, step] of Object.entries(CURSOR_STEPS)) {
    if (view.aim || !scene.keys?.[key]) keys[key] = () => moveCursor(step);
  }
  return view.aim
    ? { ...keys, Enter: () => pick(view.aim), Escape: () => update({ aim: null }) }
    : keys;
}

function aimingControls() {
  const vertex = vertexAt(view.aim);
  const isStone = isOccupied(scene.stones, vertex);
  const attributes = { class: "wide primary", disabled: isStone && !scene.picksStones };
  const words = `${isStone && scene.picksStones ? "Ask about" : "Play"} ${vertex}`;
  return [
    button("cancel-aim", "Cancel", () => update({ aim: null })),
    button("confirm-aim", words, () => pick(view.aim), attributes),
  ];
}

function drawPointer() {
  const spot = scene.mover && (view.aim ?? hovered);
  const ghost = spot && scene.stones[pointAt(spot)] === "." && stoneOf(scene.mover, spot, "ghost");
  patch(
    byId("pointer"),
    ghost,
    spot && view.aim && square(spot, 1.04, { class: "cursor", rx: 0.15 }),
  );
}

byId("board").onpointerdown = ({ pointerType }) => {
  isTouching = pointerType !== "mouse";
};
byId("board").onpointermove = byId("board").onpointerleave = (event) => {
  hovered = event.type === "pointermove" && event.pointerType === "mouse" ? spotUnder(event) : null;
  if (scene) drawPointer();
};
byId("board").onclick = (event) => {
  const spot = spotUnder(event);
  if (!spot || !scene?.pick) return;
  if (!scene.mover)
    pick(spot); // Such a click only moves about the game, and needs no care.
  else if (isTouching) tap(spot);
  else if (event.detail < 2) pick(spot);
};
