// The quiz: find a good move in each of a player's lessons.

const OUTCOMES = { first: "found at once", later: "found", shown: "not found" };

function startQuiz(side) {
  // The review may go on sharpening, so the quiz keeps the moves as they are now.
  const moves = lessonsOf(side).map(({ number }) => review().moves[number - 1]);
  go(view.at);
  openLayer({ screen: quizScreen, moves, outcomes: [], index: 0, misses: [], remark: "" });
  revealBoard();
}

const askedMove = (quiz) => quiz.moves[Math.min(quiz.index, quiz.moves.length - 1)];
const isUnanswered = (quiz) => quiz.index < quiz.moves.length && !quiz.outcomes[quiz.index];

function quizScreen(quiz) {
  const move = askedMove(quiz);
  const { stones } = data.record.boards[move.number - 1];
  const previous = lastMark(data.record.moves[move.number - 2]);
  const leave = () => go(move.number);
  const leaveButton = button("leave", "Leave", leave);
  if (isUnanswered(quiz)) {
    const crosses = quiz.misses.map(
      (vertex) => vertex !== "pass" && label(place(vertex), "✕", "wrong"),
    );
    const weighed =
      quiz.weighed && quiz.weighed !== "pass" && stoneOf(move.side, place(quiz.weighed), "ghost");
    return {
      stones,
      over: [previous, crosses, weighed],
      mover: move.side,
      pick: (vertex) => guess(quiz, vertex),
      card: [
        questionHeadline(quiz),
        quiz.weighed ? working(`Searching ${quiz.weighed}`) : remarkOf(quiz, "Find a good move."),
      ],
      controls: [
        leaveButton,
        button("pass", "Pass", () => guess(quiz, "pass")),
        button("reveal", "Show me", () => conclude(quiz, "shown", ""), { class: "wide" }),
      ],
      keys: { Escape: leave },
    };
  }
  const isOver = quiz.index === quiz.moves.length;
  const next = isOver ? leave : () => nextQuestion(quiz);
  const nextLabel = isOver
    ? "Back to the review"
    : quiz.index + 1 < quiz.moves.length
      ? "Next"
      : "See the result";
  return {
    stones,
    atStake: apartFrom(move.points, [move]),
    over: [
      previous,
      move.move !== "pass" && stoneOf(move.side, place(move.move)),
      candidates(move.alternatives, move),
      playedMark(move),
    ],
    card: isOver ? quizResult(quiz) : solutionCard(quiz),
    controls: [
      !isOver && leaveButton,
      button("next-question", nextLabel, next, { class: "wide primary" }),
    ],
    keys: { Escape: leave, Enter: next },
  };
}

const remarkOf = (quiz, otherwise) =>
  html("p", { id: "remark", class: "explanation" }, quiz.remark || otherwise);

function questionHeadline(quiz) {
  const { number, side } = askedMove(quiz);
  return headline(
    `${quiz.index + 1} of ${quiz.moves.length}: move ${number}, `,
    player(side),
    " to play",
  );
}

function solutionCard(quiz) {
  const move = askedMove(quiz);
  const best = move.alternatives[0].move;
  const loss = `The game's ${move.move} lost ${points(move)} against ${best}.`;
  return [
    questionHeadline(quiz),
    remarkOf(quiz, `The best move is ${best}.`),
    paragraph("", loss, " ", move.explanation),
    row(bothLines(move)),
  ];
}

function quizResult({ moves, outcomes }) {
  const found = outcomes.filter((outcome) => outcome === "first").length;
  const chips = moves.map(({ number }, index) =>
    button(
      null,
      [html("b", {}, `Move ${number}`), ` ${OUTCOMES[outcomes[index]]}`],
      () => go(number),
      { class: outcomes[index] === "shown" ? "bad" : "good" },
    ),
  );
  return [
    headline(`You found ${found} of ${moves.length} at the first try`),
    html("div", { class: "row chips" }, chips),
  ];
}

function nextQuestion(quiz) {
  Object.assign(quiz, { index: quiz.index + 1, misses: [], remark: "" });
  document.activeElement.blur();
  show();
}

function conclude(quiz, outcome, remark) {
  withdrawQuestion();
  quiz.outcomes[quiz.index] = outcome;
  quiz.remark = remark;
  update({ aim: null });
}

// The review's own verdict on a move is used if it has one. Otherwise an engine searches the move.
function guess(quiz, vertex) {
  const { number, side, alternatives } = askedMove(quiz);
  const { stones, forbidden } = data.record.boards[number - 1];
  if (isOccupied(stones, vertex)) return;
  withdrawQuestion();
  const known = alternatives.find(({ move, grade }) => move === vertex && grade !== "unsure");
  if (forbidden.includes(vertex)) quiz.remark = `${vertex} is illegal here, so it does not count.`;
  else if (known)
    mark(quiz, { ...known, better: alternatives[0].move, played_line: known.variation });
  else if (!IS_LIVE) mark(quiz, { move: vertex, grade: "unsure" });
  else searchGuess(quiz, { ...lineMessage(number - 1), tried: { side, move: vertex } });
  show();
}

function searchGuess(quiz, message) {
  const { move } = message.tried;
  const take = ({ found, error, is_final }) => {
    if (quiz.weighed !== move || !(is_final || found.grade !== "unsure")) return;
    quiz.weighed = null;
    withdrawQuestion();
    if (found) mark(quiz, found);
    else quiz.remark = error ? sentence(error) : "";
  };
  ask("judge", message, () => (quiz.weighed = move), take);
}

function mark(quiz, { move, grade, loss, better, played_line }) {
  const asked = askedMove(quiz);
  if (grade === "good") {
    const praise =
      move === better
        ? "is the best move"
        : loss
          ? `is good too: within ${points({ loss })} of ${better}`
          : `is as good as ${better}`;
    conclude(quiz, quiz.misses.length ? "later" : "first", `✓ ${move} ${praise}.`);
  } else if (grade === "bad") {
    const reply = played_line[1]
      ? ` ${capitalised(opponent(asked.side))} answers at ${played_line[1]}.`
      : "";
    quiz.misses.push(move);
    quiz.remark = `✗ ${move} ${move === asked.move ? "was played in the game, and " : ""}loses ${points({ loss })}.${reply} Try again.`;
  } else {
    const doubt = IS_LIVE
      ? `${move} is too close to call`
      : `The review did not search ${move} enough to judge it`;
    quiz.remark = `${doubt}, so it does not count. Try another.`;
  }
}
