// Points and stones. A board's stones are a string of "b", "w" and ".", by rows from the top left.

const COLUMNS = "ABCDEFGHJKLMNOPQRSTUVWXYZ";

const vertexAt = ({ x, y }) => COLUMNS[x] + (shownGame().height - y);
const place = (vertex) => ({
  x: COLUMNS.indexOf(vertex[0]),
  y: shownGame().height - vertex.slice(1),
});
const spotOf = (point) => ({
  x: point % shownGame().width,
  y: Math.floor(point / shownGame().width),
});
const pointAt = ({ x, y }) => y * shownGame().width + x;
const isOccupied = (stones, vertex) => vertex !== "pass" && stones[pointAt(place(vertex))] !== ".";

const apartFrom = (vertices, moves) =>
  vertices.filter((vertex) => !moves.some(({ move }) => move === vertex));
const alternating = (side, vertices) =>
  vertices.map((move, ply) => ({ side: ply % 2 ? opponent(side) : side, move }));

function neighbours(point) {
  const { width, height } = shownGame();
  const { x, y } = spotOf(point);
  const around = [
    { x: x - 1, y },
    { x: x + 1, y },
    { x, y: y - 1 },
    { x, y: y + 1 },
  ];
  return around.filter(({ x, y }) => x >= 0 && x < width && y >= 0 && y < height).map(pointAt);
}

function removeIfCaptured(board, start) {
  const chain = new Set([start]);
  for (const point of chain) {
    for (const next of neighbours(point)) {
      if (board[next] === ".") return;
      if (board[next] === board[start]) chain.add(next);
    }
  }
  for (const point of chain) board[point] = ".";
}

// The engine has judged these moves legal. The page only takes off what they capture.
function stonesAfter(stones, moves) {
  const board = [...stones];
  for (const { side, move } of moves.filter(({ move }) => move !== "pass")) {
    const point = pointAt(place(move));
    board[point] = side[0];
    for (const next of neighbours(point)) {
      if (board[next] === opponent(side)[0]) removeIfCaptured(board, next);
    }
    removeIfCaptured(board, point);
  }
  return board.join("");
}
