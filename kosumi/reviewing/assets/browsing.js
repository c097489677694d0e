// The screen for stepping through the record.

const mistakes = () =>
  (review()?.moves ?? []).filter((move) => move.is_mistake).map((move) => move.number);
const nextMistake = () => go(mistakes().find((at) => at > view.at) ?? mistakes()[0] ?? view.at);
const previousMistake = () =>
  go(mistakes().findLast((at) => at < view.at) ?? mistakes().at(-1) ?? view.at);

// Candidates and tried moves start from this board: the one before the move shown, or after it.
const choiceBoard = () => (view.triesReply ? view.at : Math.max(0, view.at - 1));

function choice() {
  const move = (view.at || IS_LIVE) && review()?.moves[choiceBoard()];
  return move && isJudged(move) ? move : null;
}

function browsingScreen() {
  const { boards, moves, marks } = data.record;
  const { stones } = boards[view.at];
  const last = moves[view.at - 1];
  const showsHints = byId("candidates").checked;
  const hinted = showsHints && review()?.moves[view.at - 1];
  const tenths = byId("territory").checked && analysis()?.ownership?.[view.at];
  const isLastMarked = last?.move in marks[view.at];
  const step = (count) => go(view.at + count);
  const disabled = !mistakes().length;
  return {
    stones,
    atStake: hinted && apartFrom(hinted.points, [last]),
    over: [
      tenths &&
        territory(
          tenths.map((each) => each / 10),
          stones,
        ),
      showsHints && choice() && candidates(choice().alternatives, last),
      !isLastMarked && (hinted ? playedMark(hinted) : lastMark(last)),
      recordMarks(marks[view.at], stones),
    ],
    mover: IS_LIVE && boards[choiceBoard()].to_move,
    picksStones: true,
    pick: pickWhileBrowsing,
    card: moveCard(),
    controls: [
      stepButtons(step),
      stepButton("previous-mistake", "‹ ?", previousMistake, {
        "aria-label": "Previous mistake",
        title: "Previous mistake (P)",
        disabled,
      }),
      stepButton("next-mistake", "Next mistake", nextMistake, {
        class: "wide primary",
        title: "N",
        disabled,
      }),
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
