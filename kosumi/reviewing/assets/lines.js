// The screen for a line of play, which can be stepped, branched and kept.
//
// A line's `moves` follow the moves `before` it, from the record's board `at`.
// In a game in play it has only the `start` stones, and cannot be branched or kept.

function openLine({
  at,
  before = [],
  start = stonesAfter(data.record.boards[at].stones, before),
  ...rest
}) {
  const line = { screen: lineScreen, at, before, start, step: rest.moves.length, ...rest };
  if (view.layers.at(-1)?.screen === lineScreen) view.layers.pop();
  openLayer(line);
  return line;
}

function lineScreen(line) {
  const shown = line.moves.slice(0, line.step);
  const stones = stonesAfter(line.start, shown);
  const next = line.moves[line.step];
  const mover = next?.side ?? opponent(shown.at(-1).side);
  const canBranch = IS_LIVE && line.at !== undefined;
  const step = (count) => stepLine(line, line.step + count);
  const branch = (vertex) =>
    isOccupied(stones, vertex)
      ? askAboutGroup(line.at, [...line.before, ...shown], vertex)
      : tryMove(line.at, line.before, shown, { side: mover, move: vertex });
  return {
    stones,
    atStake: apartFrom(line.atStake ?? [], shown),
    over: [
      moveNumbers(shown, stones),
      next && next.move !== "pass" && disc(place(next.move), 0.3, `next ${next.side[0]}`),
    ],
    mover: canBranch && mover,
    picksStones: true,
    pick: canBranch ? branch : leaveLayer,
    card: [
      line.tried
        ? whatIfCard(line)
        : [headline(line.title), paragraph("explanation", line.caption)],
      html(
        "div",
        { id: "line", class: "row chips" },
        line.moves.map((move, ply) => moveChip(line, move, ply)),
      ),
      canBranch &&
        row(
          keepButton(line),
          button("replay", "Play on from here", () =>
            offerGame(lineMessage(line.at, [...line.before, ...shown]), mover),
          ),
        ),
    ],
    controls: [
      stepButtons(step),
      button("leave", "Leave this line", leaveLayer, { class: "wide primary" }),
    ],
    keys: { ...stepKeys(step), Escape: leaveLayer },
  };
}

function stepLine(line, step) {
  line.step = clamp(step, 0, line.moves.length);
  update({ aim: null });
}

// A point that is used twice bears the number of the stone that is there now.
function moveNumbers(moves, stones) {
  return moves.map(({ side, move }, ply) => {
    const isThere =
      isOccupied(stones, move) && moves.findLastIndex((each) => each.move === move) === ply;
    const ring = ply === moves.length - 1 && disc(place(move), 0.5, "current");
    return isThere && [ring, label(place(move), String(ply + 1), `number ${inkOn(side[0])}`)];
  });
}

function moveChip(line, { side, move }, ply) {
  const words = [html("span", { class: `numbered ${side[0]}` }, String(ply + 1)), move];
  return button(null, words, () => stepLine(line, ply + 1), {
    "aria-pressed": String(ply + 1 === line.step),
  });
}

function keepButton(line) {
  const moves = [...line.before, ...line.moves];
  const holdsIt = (variation) =>
    variation.at === line.at &&
    moves.every(
      ({ side, move }, ply) =>
        variation.moves[ply]?.side === side && variation.moves[ply].move === move,
    );
  const known = data.variations.find(holdsIt);
  if (known?.is_kept)
    return button("discard", "Discard this variation", () =>
      post("discard", lineMessage(known.at, known.moves)),
    );
  const keep = () => {
    line.isSettled = true;
    post("keep", lineMessage(line.at, moves));
  };
  return !known && button("keep", "Keep this variation", keep);
}

function variationList() {
  const chips = data.variations.map(({ at, moves, is_kept }) => {
    const open = () => {
      go(at + 1);
      const caption = is_kept
        ? "You kept it. Save SGF writes it into the record."
        : "It is in the record.";
      openLine({ at, moves, title: `A variation at move ${at + 1}`, caption });
      revealBoard();
    };
    const start = moves.slice(0, 3).map(({ move }) => ` ${move}`);
    return button(null, [html("b", {}, `${at + 1}:`), start, moves.length > 3 && "…"], open);
  });
  return [html("h2", {}, "Variations"), html("div", { class: "row chips" }, chips)];
}
