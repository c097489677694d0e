// Opening a record by choosing, dropping or pasting it, and saving through the browser's downloads.

const keptVariations = () => JSON.stringify(data.variations.filter(({ is_kept }) => is_kept));

function mayReplaceRecord() {
  const isSafe = ["[]", sessionStorage.savedVariations].includes(keptVariations());
  return isSafe || confirm("The variations that you kept are not saved. Leave them behind?");
}

// A file goes as its bytes, so that Kosumi can tell its encoding.
async function openRecord(content, name = "") {
  if (!content || !mayReplaceRecord()) return;
  if (!(await request(addressOf("open", { name }), { method: "POST", body: content }))) return;
  byId("open-dialog").close();
  byId("pasted").value = "";
}

const openFile = (file) => file && openRecord(file, file.name);

async function download(path, name) {
  const reply = await request(addressOf(path));
  if (!reply) return false;
  const href = URL.createObjectURL(await reply.blob());
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
  return true;
}

const recordStem = () => data.record.name.replace(/(\.study)?\.[^.]*$/, "") || "game";

async function saveSgf() {
  if (view.isPlaying) return download("play/game.sgf", "game.sgf");
  const variations = keptVariations();
  if (await download("record.sgf", `${recordStem()}.study.sgf`))
    sessionStorage.savedVariations = variations;
}

function offerOpening() {
  byId("open-dialog").showModal();
  update({ notice: "" });
}

function menu() {
  const { record, play } = data;
  const playLabel = play && !play.result ? "Your game" : "Play";
  return [
    button("open", "Open", offerOpening),
    !view.isPlaying &&
      button("play", playLabel, play && !play.result ? showPlay : () => offerGame()),
    view.isPlaying && record && button("review", "Back to the review", () => go(view.at)),
    (view.isPlaying || record) && button("save", "Save SGF", saveSgf),
    !view.isPlaying &&
      review() &&
      button("save-page", "Save page", () =>
        download("review.html", `${recordStem()}.review.html`),
      ),
  ];
}

function welcomeScreen() {
  return {
    stones: ".".repeat(NO_GAME.width * NO_GAME.height),
    card: [
      headline("Study a game"),
      paragraph(
        "explanation",
        "Drop a record on this page, or paste one. Kosumi finds the mistakes, says what was at stake, and answers any move that you try. It all stays on this computer.",
      ),
      row(
        button("welcome-open", "Open a record", offerOpening, { class: "primary" }),
        button("welcome-play", "Play a game", () => offerGame()),
        data.play && button("last-game", "See your last game", showPlay),
      ),
    ],
  };
}

function acceptRecords() {
  byId("chosen").onchange = ({ target }) => {
    openFile(target.files[0]);
    target.value = ""; // The same file may be chosen again.
  };
  byId("choose").onclick = () => byId("chosen").click();
  byId("open-pasted").onclick = () => openRecord(byId("pasted").value);
  const take = (event, { files }, text) => {
    event.preventDefault();
    if (files.length) openFile(files[0]);
    else openRecord(text);
  };
  document.onpaste = (event) => {
    if (!event.target.matches?.("input, textarea"))
      take(event, event.clipboardData, event.clipboardData.getData("text"));
  };
  document.ondragover = document.ondragleave = (event) => {
    event.preventDefault();
    document.body.classList.toggle("dropping", event.type === "dragover");
  };
  document.ondrop = (event) => {
    document.body.classList.remove("dropping");
    take(event, event.dataTransfer, event.dataTransfer.getData("text"));
  };
}
