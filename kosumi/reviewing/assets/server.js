// Talking to `kosumi study`. Every request carries the token that is in the page's address.

const STOPPED = "Kosumi has stopped. Run kosumi study again; a game in play is kept.";
const NOTICE_MILLISECONDS = 6000;

let isConnected = true;
let question = null; // the one that the engine is answering, with what to do with its answers
let latestAsking = null; // the question that the server has yet to accept
let noticeTimer;

const addressOf = (path, query = {}) => `${path}${location.search}&${new URLSearchParams(query)}`;

function tell(notice) {
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => update({ notice: "" }), NOTICE_MILLISECONDS);
  update({ notice });
}

// Give the reply, or tell the player why there is none.
async function request(address, options) {
  const reply = await fetch(address, options).catch(() => null);
  if (reply?.ok) return reply;
  tell(reply ? sentence(await reply.text()) : STOPPED);
  return null;
}

const post = (path, message = {}) =>
  request(addressOf(path), { method: "POST", body: JSON.stringify(message) });

const lineMessage = (at, moves = []) => ({ record: data.record.number, at, moves });

// Once the server accepts the question, `onAccepted` is called, and then `onAnswer` for each answer.
async function ask(path, message, onAccepted, onAnswer) {
  const asking = (latestAsking = Symbol());
  const reply = await post(path, message);
  if (!reply) return;
  const number = await reply.json();
  if (asking !== latestAsking) return post("withdraw", { question: number }); // The player moved on.
  abandonQuestion();
  question = { number, onAnswer };
  onAccepted();
  deliverAnswer(); // The first may have come before the reply.
  show();
}

function deliverAnswer() {
  const { answer } = data;
  if (!question || !answer || answer.question < question.number) return;
  if (answer.question > question.number) return abandonQuestion(); // Another tab has asked since.
  const { onAnswer } = question;
  if (answer.is_final) question = null;
  onAnswer(answer);
}

function abandonQuestion() {
  const abandoned = question;
  question = null;
  abandoned?.onAnswer({ is_final: true });
}

function withdrawQuestion() {
  latestAsking = null;
  if (question) post("withdraw", { question: question.number });
  abandonQuestion();
}

// Each event replaces some parts of `data`. The engine searches only while a page is listening.
function listen(onNews) {
  const events = new EventSource(addressOf("events"));
  events.onmessage = (event) => {
    const before = { ...data };
    Object.assign(data, JSON.parse(event.data));
    isConnected = true;
    if (data.answer !== before.answer) deliverAnswer();
    onNews(before);
  };
  events.onerror = () => {
    isConnected = false;
    abandonQuestion();
    show();
  };
}
