// Figures and players in words.

const NOTABLE = 1.5; // points; a smaller loss may be the search's own error
const GRAVE = 6;

const capitalised = (text) => text[0].toUpperCase() + text.slice(1);
const sentence = (text) => capitalised(text) + (/[.?!]$/.test(text) ? "" : ".");
const percent = (share) => `${Math.round(100 * share)}%`;
const lead = (score) => (score ? `${score > 0 ? "B" : "W"}+${Math.abs(score).toFixed(1)}` : "even");
const standing = ({ score, win_rate }) => `${lead(score)}, and Black wins ${percent(win_rate)}`;
const minus = (loss, decimals = 1) =>
  Number(loss.toFixed(decimals)) ? `−${loss.toFixed(decimals)}` : "0";
const gravity = (loss) => (loss <= NOTABLE ? "fine" : loss < GRAVE ? "costly" : "grave");

// A loss that has had little search is given as an estimate.
function points({ loss, is_sure = true }) {
  if (is_sure) return `${loss.toFixed(1)} points`;
  return loss < 1.5 ? "a point or so at most" : `about ${Math.round(loss)} points`;
}

const lossLabel = (loss, isSure) => (isSure ? minus(loss) : `≈ ${minus(loss, 0)}`);
const lossBadge = ({ loss, is_sure }) =>
  html("span", { class: `badge ${is_sure ? gravity(loss) : "rough"}` }, lossLabel(loss, is_sure));

const stoneIcon = (side) =>
  html("span", { class: `stone ${side[0]}`, role: "img", "aria-label": side });
const player = (side) => [stoneIcon(side), html("bdi", {}, shownGame().players[side].name)];
const headline = (...children) => html("h2", { id: "headline" }, children);
const working = (text) => paragraph("quiet working", text);
