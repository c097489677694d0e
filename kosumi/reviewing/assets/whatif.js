// Asking what a move would cost. The answer is a line: the move, and the best play after it.

function tryFromRecord(vertex) {
  const at = choiceBoard();
  tryMove(at, [], [], { side: data.record.boards[at].to_move, move: vertex });
}

// The `earlier` moves of the line stay in it, and the moves `before` it stay unnumbered.
function tryMove(at, before, earlier, tried) {
  const own = [...earlier, tried];
  let line;
  const open = () => {
    line = openLine({ at, before, moves: own, tried, earlier, isSearching: true });
  };
  const take = ({ found, error, is_final }) => {
    Object.assign(line, { isSearching: !is_final, error });
    line.isSettled ||= line.step > own.length; // A line must not change under a player who is in it.
    if (!found) return;
    Object.assign(line, { judged: found, atStake: found.points });
    if (!line.isSettled) line.moves = [...earlier, ...alternating(tried.side, found.played_line)];
  };
  ask("judge", { ...lineMessage(at, [...before, ...earlier]), tried }, open, take);
}

function whatIfCard(line) {
  const { tried, judged, error, isSearching } = line;
  const visits = judged ? `${judged.visits} visits` : "";
  return [
    headline("What if ", stoneIcon(tried.side), `${tried.move}?`, judged && lossBadge(judged)),
    error && paragraph("warning", sentence(error)),
    judged && whatIfVerdict(line),
    isSearching
      ? working(`Searching ${visits && `(${visits})`}`)
      : visits && paragraph("quiet", `Searched with ${visits}.`),
  ];
}

function whatIfVerdict({ at, before, earlier, judged }) {
  const { side, move, better, better_line, played_line, explanation, is_sure } = judged;
  const cost =
    better === move
      ? `It ${is_sure ? "is" : "looks like"} the best move.`
      : `It loses ${points(judged)} against ${better}.`;
  const reply = played_line[1]
    ? ` ${capitalised(opponent(side))}'s best reply is ${played_line[1]}.`
    : "";
  const rival = !before.length && !earlier.length && review()?.moves[at];
  const comparison =
    rival && isJudged(rival) && rival.move !== move
      ? ` The game's ${rival.move} loses ${rival.loss ? points(rival) : "nothing"}.`
      : "";
  const showBetter = () => {
    withdrawQuestion();
    const moves = [...earlier, ...alternating(side, better_line)];
    openLine({
      at,
      before,
      moves,
      title: `${better} in place of ${move}`,
      caption: "This is the best line found.",
      atStake: judged.points,
    });
  };
  return [
    paragraph("explanation", html("span", { id: "cost" }, cost), reply, " ", explanation),
    paragraph(
      "quiet",
      `Then ${standing(judged)}.${comparison} `,
      better !== move && button("better-line", `See ${better}`, showBetter, { class: "link" }),
    ),
  ];
}

// A click on the board either replaces the move shown or answers it.
function tryingOptions() {
  const { boards } = data.record;
  const option = (id, triesReply, words) => {
    const side = boards[triesReply ? view.at : view.at - 1].to_move;
    const attributes = { "aria-pressed": String(triesReply === view.triesReply) };
    return button(id, [stoneIcon(side), words], () => update({ triesReply }), attributes);
  };
  const options =
    view.at > 0 &&
    html(
      "span",
      { class: "switch" },
      option("instead", false, "instead"),
      option("in-reply", true, "in reply"),
    );
  return html(
    "div",
    { class: "row chips trying quiet" },
    "Try any point",
    options,
    "or pick a group to see if it lives.",
  );
}
