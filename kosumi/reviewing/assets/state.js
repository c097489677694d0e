// What the page knows, and what it is showing.
// Board n is the position after n moves. Scores and win rates take Black's view.

const IS_LIVE = document.body.classList.contains("live"); // An engine is behind the page.
const SIDES = ["black", "white"];
const NO_GAME = { width: 19, height: 19, terms: [] };

// A saved page holds a record and its analysis. A live one gets each of these from the server.
const data = {
  record: null,
  analysis: null,
  variations: [],
  play: null,
  network: null,
  answer: null,
  ...JSON.parse(byId("data").textContent),
};

const view = {
  at: 0, // the record's board
  isPlaying: false, // The game in play is shown in place of the record.
  layers: [], // lines, groups and quizzes, each opened from the one before
  aim: null, // the point that a finger or the keyboard has chosen, but not yet confirmed
  triesReply: false, // A tried move follows the move shown, and does not replace it.
  side: "black", // whose lessons are listed
  listsAll: false,
  notice: "",
};

const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
const opponent = (side) => SIDES[1 - SIDES.indexOf(side)];
const shownGame = () => (view.isPlaying ? data.play : data.record) ?? NO_GAME;
const analysis = () => (data.analysis?.record === data.record?.number ? data.analysis : null);
const review = () => analysis()?.review; // There is none until the first graph is whole.
const isJudged = ({ number }) => !analysis().unjudged.includes(number);
const lessonsOf = (side) => review()?.[side].lessons ?? [];

function update(changes) {
  Object.assign(view, changes);
  show();
}

// Show one of the record's boards, with nothing over it.
function go(at) {
  withdrawQuestion();
  at = clamp(at, 0, data.record.moves.length);
  const move = review()?.moves[at - 1];
  const side = move?.is_mistake ? move.side : view.side;
  update({ at, side, isPlaying: false, layers: [], aim: null });
}

// A layer is an object whose `screen` function describes it. See `show`.
const openLayer = (layer) => update({ layers: [...view.layers, layer], aim: null });

function leaveLayer() {
  withdrawQuestion();
  update({ layers: view.layers.slice(0, -1), aim: null });
}
