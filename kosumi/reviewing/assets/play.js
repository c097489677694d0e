// The screen for a game against Kosumi. The server holds the game, and this only shows it.

function showPlay() {
  withdrawQuestion();
  update({ isPlaying: true, layers: [], aim: null });
}

const playMove = (move) => post("play/move", { side: data.play.side, move });
const takeBack = () => post("play/take-back");

function playScreen() {
  const { board, moves, side, is_persons_turn, has_ended, warning, count } = data.play;
  const { stones } = board;
  const isFree = (vertex) => !isOccupied(stones, vertex);
  return {
    stones,
    atStake: warning && apartFrom(warning.points, [warning]),
    over: count
      ? [
          count.dead.map((vertex) => disc(place(vertex), 0.49, "dead")),
          territory(count.owners, stones),
        ]
      : warning
        ? playedMark({ ...warning, is_mistake: true })
        : lastMark(moves.at(-1)),
    mover: is_persons_turn && side,
    pick: is_persons_turn ? (vertex) => isFree(vertex) && playMove(vertex) : null,
    card: playCard(),
    controls: warning ? warningControls() : has_ended ? endControls() : turnControls(),
    keys: { u: takeBack },
  };
}

function playCard() {
  const { board, moves, warning, result, error, notice } = data.play;
  const captures = `Captures: Black ${board.captures.black}, White ${board.captures.white}.`;
  return [
    warning ? warningCard(warning) : result ? resultCard() : turnCard(),
    error &&
      paragraph(
        "warning",
        sentence(error),
        " ",
        button("retry", "Try again", () => post("play/on"), { class: "link" }),
      ),
    notice && paragraph("warning", notice),
    html("p", { id: "tally", class: "quiet" }, `Moves: ${moves.length}. ${captures}`),
    row(
      button("new-game", "New game", () => offerGame()),
      !result && moves.length > 0 && button("review-game", "Review it so far", reviewGame),
    ),
  ];
}

function turnCard() {
  const { moves, side, is_persons_turn, has_ended, error } = data.play;
  const last = moves.at(-1);
  if (!is_persons_turn)
    return [
      headline(stoneIcon(opponent(side)), "Kosumi's turn"),
      !error && working(has_ended ? "Counting" : "Thinking"),
    ];
  const news =
    last?.move === "pass" ? "passes. If you pass too, the game is counted" : `played ${last?.move}`;
  const hasNews = last?.side === opponent(side);
  return [
    headline(stoneIcon(side), "Your turn"),
    paragraph("explanation", hasNews ? `${capitalised(last.side)} ${news}.` : "Pick a point."),
  ];
}

function warningCard(warning) {
  const { side, move, explanation, played_line, better, better_line, points: atStake } = warning;
  const opener = (title, vertices) => () =>
    openLine({
      start: warning.stones_before,
      moves: alternating(side, vertices),
      title,
      caption: explanation,
      atStake,
    });
  return [
    headline(stoneIcon(side), `${move === "pass" ? "Passing" : move} is a mistake`, lossBadge(warning)),
    paragraph("explanation", `It loses ${points(warning)}. ${explanation}`),
    row(
      lineButtons(
        "A better move",
        opener(`${better} in place of ${move}`, better_line),
        opener(`After ${move}`, played_line),
      ),
    ),
  ];
}

function resultCard() {
  const { result, side, count } = data.play;
  const [winner, margin] = result.split("+");
  const hasWon = winner === side[0].toUpperCase();
  const how =
    margin === "R" ? "by resignation" : `by ${margin} ${margin === "1" ? "point" : "points"}`;
  const dead = count?.dead.length ? "The faded stones are dead. " : "";
  return [
    headline(margin ? `${hasWon ? "You win" : "Kosumi wins"} ${how}` : "A draw"),
    count &&
      paragraph(
        "explanation",
        `The count is ${result}. ${dead}If you disagree, take back your pass and play it out.`,
      ),
  ];
}

const takeBackButton = (label, attributes) =>
  button("take-back", label, takeBack, { disabled: !data.play.can_take_back, ...attributes });

const turnControls = () => [
  takeBackButton("Take back"),
  button("pass", "Pass", () => playMove("pass"), { disabled: !data.play.is_persons_turn }),
  button("resign", "Resign", () => post("play/resign")),
];
const warningControls = () => [
  button("play-on", "Play on", () => post("play/on")),
  takeBackButton("Take it back", { class: "wide primary" }),
];
const endControls = () => [
  takeBackButton("Take back"),
  button("review-result", "Review the game", reviewGame, {
    class: "wide primary",
    disabled: !data.play.result,
  }),
];

async function reviewGame() {
  if (mayReplaceRecord()) await post("play/review");
}
