// Each player's figures and lessons.

const LESSONS_SHOWN = 5; // until the rest are asked for
const PLAIN_STAKE = "the game was open";

function lessonItem({ number, numbers, move, better, explanation, stake, ...cost }) {
  const others = numbers.filter((each) => each !== number);
  const notes = [
    others.length > 0 && `also ${others.join(", ")}`,
    stake !== PLAIN_STAKE && stake,
  ].filter(Boolean);
  const words = [
    lossBadge(cost),
    html(
      "span",
      {},
      html("b", {}, `Move ${number}`),
      ` ${move}, better ${better}`,
      html(
        "span",
        { class: "quiet" },
        notes.map((note) => ` · ${note}`),
      ),
    ),
    explanation && html("span", { class: "explanation quiet" }, explanation),
  ];
  const open = () => {
    go(number);
    revealBoard();
  };
  const attributes = { "data-number": number, "aria-current": numbers.includes(view.at) && "true" };
  return html("li", {}, button(null, words, open, attributes));
}

function lessonList(side) {
  const lessons = lessonsOf(side);
  if (!lessons.length) {
    return review().is_finished
      ? paragraph("quiet", "No mistake stands out.")
      : working("Looking for mistakes");
  }
  const shown = view.listsAll ? lessons : lessons.slice(0, LESSONS_SHOWN);
  const more = lessons.length - shown.length;
  return [
    html(
      "div",
      { class: "heading" },
      html("h2", {}, "Lessons ", html("span", { class: "quiet" }, "largest loss first")),
      button("start-quiz", "Quiz me", () => startQuiz(side)),
    ),
    html("ol", { class: "lessons" }, shown.map(lessonItem)),
    more > 0 &&
      button("more", `${more} smaller`, () => update({ listsAll: true }), { class: "link" }),
  ];
}

function histogram(counts) {
  const bounds = analysis().loss_bounds;
  const bars = counts.map((count, bar) =>
    html(
      "li",
      {},
      String(count),
      html("span", { class: "bar", style: `height: ${(2.4 * count) / Math.max(1, ...counts)}rem` }),
      bar < bounds.length ? `<${bounds[bar]}` : `${bounds.at(-1)}+`,
    ),
  );
  const caption = html("figcaption", {}, "Moves, by the points that they lost");
  return html("figure", { class: "histogram quiet" }, html("ol", {}, bars), caption);
}

function figures({ agreement, mean_loss, mean_loss_by_phase }) {
  const entry = (name, value) => html("div", {}, html("dt", {}, name), html("dd", {}, value));
  return html(
    "dl",
    {},
    entry("Kosumi's first choice", percent(agreement)),
    entry("Points lost a move", mean_loss.toFixed(1)),
    analysis().phases.map((phase) =>
      entry(`in the ${phase}`, mean_loss_by_phase[phase]?.toFixed(1) ?? "–"),
    ),
  );
}

function playerTab(side) {
  const { accuracy } = review()[side];
  const mark =
    accuracy !== null && html("span", { class: "quiet" }, `${percent(accuracy)} accuracy`);
  const words = [html("span", { class: "name" }, player(side)), mark];
  return button(`${side}-tab`, words, () => update({ side }), {
    "aria-pressed": String(side === view.side),
  });
}

function playerFindings() {
  const own = review()[view.side];
  return [
    html("div", { class: "tabs" }, SIDES.map(playerTab)),
    lessonList(view.side),
    own.accuracy !== null &&
      html("div", { class: "summary" }, figures(own), histogram(own.histogram)),
    html("p", { id: "credit", class: "quiet" }, `Reviewed by Kosumi with ${review().network}.`),
  ];
}
