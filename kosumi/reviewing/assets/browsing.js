// The screen for stepping through the record.

const ICONS = {
  first: "M4 3v10M12 3L7 8l5 5",
  back: "M10.5 3l-5 5l5 5",
  forward: "M5.5 3l5 5l-5 5",
  last: "M12 3v10M4 3l5 5l-5 5",
};
const STEPS = { first: -Infinity, back: -1, forward: 1, last: Infinity };
const STEP_NAMES = {
  first: "First move",
  back: "Previous move",
  forward: "Next move",
  last: "Last move",
};
const STEP_KEYS = {
  ArrowLeft: -1,
  ArrowRight: 1,
  ArrowUp: -10,
  ArrowDown: 10,
  Home: -Infinity,
  End: Infinity,
};

const icon = (name) =>
  svg("svg", { viewBox: "0 0 16 16", class: "icon" }, svg("path", { d: ICONS[name] }));

const stepButtons = (step) =>
  Object.entries(STEPS).map(([id, count]) =>
    html("button", { id, "aria-label": STEP_NAMES[id], onclick: () => step(count) }, icon(id)),
  );
const stepKeys = (step) =>
  Object.fromEntries(Object.entries(STEP_KEYS).map(([key, count]) => [key, () => step(count)]));

const mistakes = () =>
  (review()?.moves ?? []).filter((move) => move.is_mistake).map((move) => move.number);
const nextMistake = () => go(mistakes().find((at) => at > view.at) ?? mistakes()[0] ?? view.at);
const previousMistake = () =>
  go(mistakes().findLast((at) => at < view.at) ?? mistakes().at(-1) ?? view.at);

// Candidates and tried moves start from this board: the one before the move shown, or after it.
const choiceBoard = () => (view.triesReply ? view.at : Math.max(0, view.at - 1));
const choice = () => (view.at || IS_LIVE ? review()?.moves[choiceBoard()] : null);

function browsingScreen() {
  const { boards, moves, marks } = data.record;
  const { stones } = boards[view.at];
  const judged = review()?.moves[view.at - 1];
  const showsHints = byId("candidates").checked;
  const owners =
    byId("territory").checked && analysis()?.ownership?.[view.at].map((tenths) => tenths / 10);
  const offered = showsHints &&
    choice() && { ...choice(), move: choiceBoard() < view.at && choice().move };
  const step = (count) => go(view.at + count);
  const disabled = !mistakes().length;
  return {
    stones,
    under: showsHints && judged && shaded(judged.points, "at-stake"),
    over: [
      owners && territory(owners, stones),
      offered && candidates(offered),
      !marks[view.at][moves[view.at - 1]?.move] &&
        (showsHints && judged ? playedMark(judged) : lastMark(moves[view.at - 1])),
      recordMarks(marks[view.at], stones),
    ],
    mover: IS_LIVE && boards[choiceBoard()].to_move,
    picksStones: true,
    pick: pickWhileBrowsing,
    card: moveCard(judged),
    controls: [
      stepButtons(step),
      html(
        "button",
        {
          id: "previous-mistake",
          "aria-label": "Previous mistake",
          onclick: previousMistake,
          disabled,
        },
        icon("back"),
        "?",
      ),
      html(
        "button",
        { id: "next-mistake", class: "wide primary", onclick: nextMistake, disabled },
        "Next mistake",
      ),
    ],
    keys: { ...stepKeys(step), n: nextMistake, p: previousMistake },
  };
}

// With no engine, a candidate shows its line and a stone its move. Elsewhere, a click steps.
function pickWhileBrowsing(vertex) {
  const { boards, moves, width } = data.record;
  const isStone = isOccupied(boards[view.at].stones, vertex);
  if (IS_LIVE) return isStone ? askAboutGroup(view.at, [], vertex) : tryFromRecord(vertex);
  const alternative = choice()?.alternatives.find(({ move }) => move === vertex);
  if (alternative && byId("candidates").checked) return openAlternative(choice(), alternative);
  if (isStone) return go(moves.slice(0, view.at).findLastIndex(({ move }) => move === vertex) + 1);
  go(view.at + (place(vertex).x < width / 3 - 1 ? -1 : 1));
}

function moveCard(judged) {
  const { moves, comments } = data.record;
  const move = moves[view.at - 1];
  const start = review() && paragraph("quiet", sentence(standing(analysis().start)));
  return [
    move
      ? headline(
          `Move ${view.at}: `,
          player(move.side),
          ` ${move.move}`,
          judged && lossBadge(judged),
        )
      : headline("Start"),
    move ? judged && verdict(judged) : start,
    comments[view.at] && html("p", { id: "comment" }, comments[view.at]),
    choice() && alternativeButtons(choice()),
    IS_LIVE && tryingOptions(),
  ];
}

function verdict(judged) {
  const { number, side, loss, explanation, note, alternatives, is_sure, is_mistake } = judged;
  const [best] = alternatives;
  const lesson = lessonsOf(side).find(({ numbers }) => numbers.includes(number));
  const others = lesson?.numbers.filter((each) => each !== number) ?? [];
  const cost = loss
    ? `It loses ${points(judged)} against ${best.move}.`
    : is_sure
      ? "It loses nothing."
      : "It seems to lose nothing.";
  const instead = loss ? ` After ${best.move}, ${lead(best.score)}.` : "";
  const played = alternatives.find(({ move }) => move === judged.move);
  return [
    paragraph("explanation", html("span", { id: "cost" }, cost), " ", explanation),
    note && paragraph("note", note),
    html(
      "p",
      { id: "standing", class: "quiet" },
      `Now ${standing(judged)}.${instead}`,
      others.length > 0 &&
        ` The same fight: ${others.length > 1 ? "moves" : "move"} ${others.join(", ")}.`,
    ),
    is_mistake &&
      row(
        button("better-line", `Better: ${best.move}`, () => openAlternative(judged, best), {
          class: "good",
        }),
        button("punishment", "How it is punished", () => openAlternative(judged, played), {
          class: "bad",
        }),
        IS_LIVE &&
          button("replay", "Replay from here", () => offerGame(lineMessage(number - 1), side)),
      ),
  ];
}

function alternativeButtons(judged) {
  const listed = judged.alternatives.filter(
    ({ move }, order) => order < CANDIDATES_DRAWN || move === judged.move,
  );
  const chips = listed.map((alternative, order) => {
    const { move, loss, grade } = alternative;
    const cost = order
      ? lossLabel(loss, move === judged.move ? judged.is_sure : grade !== "unsure")
      : "★";
    const words = [html("b", {}, move), ` ${cost}`, move === judged.move && " played"];
    return button(null, words, () => openAlternative(judged, alternative));
  });
  return html("div", { id: "alternatives", class: "row chips" }, stoneIcon(judged.side), chips);
}

function openAlternative({ number, side, move: played }, alternative) {
  const { move, variation, loss, grade } = alternative;
  const title = move === played ? `After ${move}, as played` : `${move} in place of move ${number}`;
  const cost = loss ? `It loses ${points({ loss, is_sure: grade !== "unsure" })}. ` : "";
  const caption = `${cost}The result is ${standing(alternative)}.`;
  const { points: atStake } = review()?.moves[number - 1] ?? {};
  openLine({ at: number - 1, moves: alternating(side, variation), title, caption, atStake });
}
