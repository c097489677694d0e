// The course of the game, and how sure the review is of it.

const GRAPH_MARGIN = { left: 42, right: 36, top: 8, bottom: 18 };
const DRAG_PIXELS = 8;

function drawGraph() {
  const { left, right, top, bottom } = GRAPH_MARGIN;
  const { width, height } = byId("graph").getBoundingClientRect();
  if (width < left + right) return;
  const course = review() ? [analysis().start, ...review().moves] : [];
  const length = Math.max(1, data.record.moves.length);
  const reach = 10 * Math.ceil(Math.max(1, ...course.map(({ score }) => Math.abs(score))) / 10);
  const x = (at) => left + (at / length) * (width - left - right);
  const y = (share) => top + ((1 - share) / 2) * (height - top - bottom); // A share is -1 to 1.
  const trace = (share) => course.map((each, at) => [x(at).toFixed(1), y(share(each)).toFixed(1)]);
  const area = (className, limit) => {
    const outline = [
      [x(0), y(0)],
      trace(({ score }) => limit(0, score / reach)),
      [x(course.length - 1), y(0)],
    ];
    return course.length > 0 && svg("polygon", { class: className, points: outline });
  };
  const levels = [1, 0, -1].map((share) => [
    svg(
      "text",
      { x: left - 6, y: y(share), "text-anchor": "end" },
      lead(share * reach).replace(".0", ""),
    ),
    svg("text", { x: width - right + 6, y: y(share), class: "rate" }, `${50 + 50 * share}%`),
  ]);
  const stride = [5, 10, 20, 50, 100, 500, 2000].find((step) => length / step < 8);
  const ticks = data.record.boards.map(
    (_, at) =>
      at % stride === 0 &&
      svg("text", { x: x(at), y: height - 6, "text-anchor": "middle" }, String(at)),
  );
  const lessons = SIDES.map((side) =>
    lessonsOf(side).map(({ number, loss }) => {
      const spot = { x: x(number), y: y(course[number].score / reach) };
      return disc(spot, loss < GRAVE ? 3 : 4.5, `lesson ${side[0]}`);
    }),
  );
  patch(
    byId("graph"),
    svg("rect", {
      class: "plot",
      x: x(0),
      y: y(1),
      width: x(length) - x(0),
      height: y(-1) - y(1),
      rx: 4,
    }),
    levels,
    ticks,
    area("black-leads", Math.max),
    area("white-leads", Math.min),
    svg("polyline", { class: "rate", points: trace((each) => 2 * each.win_rate - 1) }),
    svg("polyline", { class: "score", points: trace((each) => each.score / reach) }),
    svg("line", { class: "cursor", x1: x(view.at), x2: x(view.at), y1: y(1), y2: y(-1) }),
    lessons,
  );
}

function certainty() {
  if (analysis()?.error)
    return paragraph("warning", sentence(`The review stopped: ${analysis().error}`));
  if (!review())
    return [progressBar("First look", analysis()?.first_look ?? 0), working("Taking a first look")];
  const { is_finished, is_rough, progress, certainty } = review();
  if (IS_LIVE && !is_finished)
    return [progressBar("Review", progress), paragraph("quiet", certainty)];
  const deeper =
    IS_LIVE && button("deeper", "Look deeper", () => post("deeper"), { class: "link" });
  return paragraph(is_rough ? "warning" : "quiet", certainty, " ", deeper);
}

function goToPointer({ clientX }) {
  const { left, right } = GRAPH_MARGIN;
  const box = byId("graph").getBoundingClientRect();
  go(
    Math.round(
      ((clientX - box.left - left) / (box.width - left - right)) * data.record.moves.length,
    ),
  );
}

// A finger may be about to scroll the page, so it counts only when it taps or moves sideways.
byId("graph").onpointerdown = (start) => {
  if (start.button !== 0 || start.ctrlKey) return;
  const graph = byId("graph");
  let isDragging = start.pointerType === "mouse";
  graph.setPointerCapture(start.pointerId);
  graph.onpointermove = (event) => {
    const [across, down] = [event.clientX - start.clientX, event.clientY - start.clientY].map(
      Math.abs,
    );
    isDragging ||= across > DRAG_PIXELS && across > 2 * down;
    if (isDragging) goToPointer(event);
  };
  graph.onpointerup = graph.onpointercancel = (event) => {
    graph.onpointermove = graph.onpointerup = graph.onpointercancel = null;
    if (event.type === "pointerup" && Math.abs(event.clientY - start.clientY) < DRAG_PIXELS)
      goToPointer(event);
  };
  if (isDragging) goToPointer(start);
};
