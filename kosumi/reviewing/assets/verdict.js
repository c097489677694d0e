// The words about the move that is shown, and the ways into its lines.

const UNJUDGED =
  "This move is not judged, since the record has a move out of turn or sets up stones beside it.";

function moveCard() {
  const comment = data.record.comments[view.at];
  return [
    view.at
      ? moveVerdict()
      : [headline("Start"), review() && paragraph("quiet", sentence(standing(analysis().start)))],
    comment && html("p", { id: "comment" }, comment),
    choice() && alternativeButtons(choice()),
    IS_LIVE && tryingOptions(),
  ];
}

function moveVerdict() {
  const { side, move } = data.record.moves[view.at - 1];
  const judged = review()?.moves[view.at - 1];
  const name = html("bdi", { class: "quiet" }, data.record.players[side].name);
  const title = [`Move ${view.at}: `, stoneIcon(side), `${move} `, name];
  if (!judged) return headline(title);
  if (!isJudged(judged)) return [headline(title), paragraph("explanation", UNJUDGED)];
  const replay = () => offerGame(lineMessage(view.at - 1), side);
  return [
    headline(title, lossBadge(judged)),
    paragraph("explanation", html("span", { id: "cost" }, costOf(judged)), " ", judged.explanation),
    judged.note && paragraph("note", judged.note),
    html("p", { id: "standing", class: "quiet" }, standingAfter(judged), restOfFight(judged)),
    judged.is_mistake &&
      row(bothLines(judged), IS_LIVE && button("replay", "Replay from here", replay)),
  ];
}

function costOf(judged) {
  if (judged.loss) return `It loses ${points(judged)} against ${judged.alternatives[0].move}.`;
  return judged.is_sure ? "It loses nothing." : "It seems to lose nothing.";
}

function standingAfter(judged) {
  const [best] = judged.alternatives;
  const instead = judged.loss ? ` After ${best.move}, ${lead(best.score)}.` : "";
  return `Now ${standing(judged)}.${instead}`;
}

function restOfFight({ number, side }) {
  const lesson = lessonsOf(side).find(({ numbers }) => numbers.includes(number));
  const others = lesson?.numbers.filter((each) => each !== number) ?? [];
  const noun = others.length > 1 ? "moves" : "move";
  return others.length > 0 && ` The same fight: ${noun} ${others.join(", ")}.`;
}

const lineButtons = (betterLabel, showBetter, showPunishment) => [
  button("better-line", betterLabel, showBetter, { class: "good" }),
  button("punishment", "How it is punished", showPunishment, { class: "bad" }),
];

function bothLines(judged) {
  const [best] = judged.alternatives;
  const played = judged.alternatives.find(({ move }) => move === judged.move);
  const opener = (alternative) => () => openAlternative(judged, alternative);
  return lineButtons(`Better: ${best.move}`, opener(best), opener(played));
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

function openAlternative({ number, side, move: played, points: atStake }, alternative) {
  const { move, variation, loss, grade } = alternative;
  const title = move === played ? `After ${move}, as played` : `${move} in place of move ${number}`;
  const cost = loss ? `It loses ${points({ loss, is_sure: grade !== "unsure" })}. ` : "";
  const caption = `${cost}The result is ${standing(alternative)}.`;
  openLine({ at: number - 1, moves: alternating(side, variation), title, caption, atStake });
}
