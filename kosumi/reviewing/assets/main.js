// Showing the page from `data` and `view`, and starting it.
//
// A screen is a function that gives a scene:
//   stones, atStake, over  the board, the points to shade, and what is drawn on top
//   mover                  the side whose stone a pick would place, if any
//   pick, picksStones      what to do with a chosen point, and whether that may hold a stone
//   card, controls, keys   the words beside the board, the buttons under it, and actions by key

let scene = null;

function currentScene() {
  const layer = view.layers.at(-1);
  if (layer) return layer.screen(layer);
  return view.isPlaying ? playScreen() : data.record ? browsingScreen() : welcomeScreen();
}

function show() {
  const focused = document.activeElement?.id;
  boardPixels = byId("board").getBoundingClientRect().width;
  scene = currentScene();
  drawBoard(scene);
  drawPointer();
  showHeader();
  patch(byId("banners"), banners());
  patch(byId("controls"), view.aim && scene.mover ? aimingControls() : scene.controls);
  patch(byId("card"), scene.card);
  showFindings();
  for (const notice of document.querySelectorAll(".notice")) patch(notice, view.notice);
  if (IS_LIVE) showGameForm();
  if (focused) byId(focused)?.focus({ preventScroll: true });
  writeAddressSoon();
}

function showHeader() {
  const { players, terms, notices = [] } = shownGame();
  const rank = (side) => html("span", { class: "quiet" }, ` ${players[side].rank}`);
  const ranked = (side) => html("span", { class: "player" }, player(side), rank(side));
  document.title = players
    ? `${players.black.name} against ${players.white.name}: Kosumi`
    : "Kosumi";
  patch(
    byId("players"),
    players
      ? [ranked("black"), html("span", { class: "quiet" }, " against "), ranked("white")]
      : "Kosumi",
  );
  patch(byId("terms"), terms.join(" · "));
  patch(
    byId("notices"),
    notices.map((notice) => `${sentence(notice)} `),
  );
  if (IS_LIVE) patch(byId("menu"), menu());
}

// The findings hold a quiz's answers, so they are hidden during one.
function showFindings() {
  const isShown = Boolean(data.record) && !view.isPlaying && view.layers[0]?.screen !== quizScreen;
  byId("course").hidden = !isShown;
  byId("findings").hidden = !(isShown && review());
  byId("variations").hidden = !(isShown && data.variations.length);
  if (!isShown) return;
  drawGraph();
  patch(byId("certainty"), certainty());
  patch(byId("variations"), variationList());
  patch(byId("findings"), review() && playerFindings());
}

// The board comes last, so that it wins where there is no room for it and the words beside it.
function revealBoard() {
  for (const id of ["card", "board"]) byId(id).scrollIntoView({ block: "nearest" });
}

function takeNews(before) {
  if (!scene) return followAddress();
  if (data.record?.number !== before.record?.number) {
    const side = data.record.players.white.name === "You" ? "white" : "black";
    Object.assign(view, { side, listsAll: false, triesReply: false });
    return go(Infinity);
  }
  if (data.play?.number !== before.play?.number) {
    showPlay();
    return revealBoard();
  }
  if (view.isPlaying && data.play !== before.play) Object.assign(view, { layers: [], aim: null });
  show();
}

document.onkeydown = (event) => {
  const { key, target, repeat } = event;
  const isShortcut = event.altKey || event.ctrlKey || event.metaKey;
  if (!scene || isShortcut || document.querySelector("dialog[open]")) return;
  if (key === "Enter" && (repeat || target.matches("button, a"))) return;
  const keys = { ...scene.keys, ...aimingKeys() };
  const action = keys[key] ?? keys[key.toLowerCase()];
  if (!action) return;
  event.preventDefault();
  action();
};
byId("territory").onchange = byId("candidates").onchange = show;
window.onresize = () => scene && show();
window.onhashchange = followAddress;

if (IS_LIVE) {
  byId("game-form").onchange = showGameForm;
  byId("game-form").onsubmit = startGame;
  for (const cancel of document.querySelectorAll(".cancel"))
    cancel.onclick = () => cancel.closest("dialog").close();
  acceptRecords();
  listen(takeNews);
} else {
  followAddress();
}
