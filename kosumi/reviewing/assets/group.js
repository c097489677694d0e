// The screen that says whether a group lives.

const STATUS_WORDS = {
  alive: "Alive",
  dead: "Dead",
  seki: "Seki",
  ko: "Ko",
  unsettled: "Unsettled",
};

function askAboutGroup(at, moves, point) {
  const group = { screen: groupScreen, at, moves, point, isSearching: true };
  const open = () => {
    if (view.layers.at(-1)?.screen === groupScreen) view.layers.pop();
    openLayer(group);
  };
  const take = ({ found, error, is_final }) =>
    Object.assign(group, { found: found ?? group.found, error, isSearching: !is_final });
  ask("solve", { ...lineMessage(at, moves), point }, open, take);
}

function groupScreen(group) {
  const { at, moves, point, found } = group;
  const stones = stonesAfter(data.record.boards[at].stones, moves);
  const mover = moves.length ? opponent(moves.at(-1).side) : data.record.boards[at].to_move;
  return {
    stones,
    over: [
      (found?.stones ?? [point]).map((vertex) => disc(place(vertex), 0.17, "member")),
      found && vitalPoints(found),
    ],
    mover,
    picksStones: true,
    pick: (vertex) =>
      isOccupied(stones, vertex)
        ? askAboutGroup(at, moves, vertex)
        : tryMove(at, moves, [], { side: mover, move: vertex }),
    card: groupCard(group),
    controls: button("leave", "Leave this group", leaveLayer, { class: "wide primary" }),
    keys: { Escape: leaveLayer },
  };
}

function vitalPoints({ attack, defence }) {
  return [...new Set([...attack, ...defence])]
    .filter((vertex) => vertex !== "pass")
    .map((vertex) => {
      const [kills, lives] = [attack, defence].map((list) => list.includes(vertex));
      const [kind, sign] =
        kills && lives ? ["both", "★"] : kills ? ["attack", "✕"] : ["defence", "○"];
      return [disc(place(vertex), 0.42, `vital ${kind}`), label(place(vertex), sign, "best")];
    });
}

function groupCard({ at, moves, point, found, error, isSearching }) {
  const title = `The group at ${point}`;
  const number = data.record.moves.slice(0, at).findLastIndex(({ move }) => move === point) + 1;
  const visit =
    !moves.length &&
    number > 0 &&
    button("visit", `Go to move ${number}`, () => go(number), { class: "link" });
  if (!found) {
    const failure = paragraph("warning", sentence(error ?? "the search was interrupted"));
    return [
      headline(title),
      isSearching ? working("Reading it out") : failure,
      paragraph("", visit),
    ];
  }
  const { status, proved, verdict, attack, defence, lines } = found;
  const lineButton = ({ first, moves: vertices, caption }) => {
    const line = {
      at,
      before: moves,
      moves: alternating(first, vertices),
      title: caption,
      caption: verdict,
    };
    return button(null, [stoneIcon(first), caption], () => openLine(line), { class: "group-line" });
  };
  const listed = (name, vertices) => vertices.length > 0 && `${name}: ${vertices.join(", ")}. `;
  return [
    headline(title, html("span", { id: "status", class: `badge ${status}` }, STATUS_WORDS[status])),
    paragraph("explanation", verdict),
    paragraph(
      "quiet",
      html("b", { id: "proof" }, proved ? "Proved. " : "From a search, without a proof. "),
      listed("Attack", attack),
      listed("Defence", defence),
      visit,
    ),
    row(lines.filter((line) => line.moves.length).map(lineButton)),
  ];
}
