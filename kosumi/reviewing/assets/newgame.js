// The form that starts a game, on an empty board or from a position of the record.

let startingLine = null; // the position to play on from, or null for an empty board

function offerGame(line = null, side = null) {
  const form = byId("game-form");
  startingLine = line;
  if (side) form.elements.side.value = side;
  byId("game-title").textContent = line ? "Play from this position" : "New game";
  byId("game-terms").hidden = byId("game-terms").disabled = Boolean(line);
  byId("game-dialog").showModal();
  update({ notice: "" });
}

function showGameForm() {
  const isRank = /[kd]$/.test(byId("game-form").elements.strength.value);
  const lacksNetwork = isRank && !data.network?.has_ranks;
  const why = "A rank is played by a network that has learnt how people of that rank play.";
  patch(
    byId("rank-offer"),
    lacksNetwork && data.network && networkOffer(true, why, "Get that network"),
  );
  byId("start-game").disabled = lacksNetwork;
  byId("game-replaces").hidden = !data.play?.moves.length || Boolean(data.play.result);
}

async function startGame(event) {
  event.preventDefault();
  const { strength, side, warns_at, size, rules, handicap, komi } = Object.fromEntries(
    new FormData(event.target),
  );
  const opponent = { strength, side, warns_at: Number(warns_at) };
  const reply = startingLine
    ? await post("play/replay", { ...startingLine, opponent })
    : await post("play/new", {
        opponent,
        rules,
        size: Number(size),
        handicap: Number(handicap),
        komi: komi ? Number(komi) : null,
      });
  if (reply) byId("game-dialog").close();
}
