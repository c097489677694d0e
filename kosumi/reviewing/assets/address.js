// The page's address, which names the move that is shown or the game in play.

const ADDRESS_MILLISECONDS = 150; // Browsers refuse to change an address as fast as a key repeats.

let addressTimer;

function writeAddressSoon() {
  clearTimeout(addressTimer);
  addressTimer = setTimeout(writeAddress, ADDRESS_MILLISECONDS);
}

function writeAddress() {
  const hash = view.isPlaying ? "#play" : data.record ? `#${view.at}` : "";
  if (hash !== location.hash) history.replaceState(null, "", hash || location.search);
}

// With no address, a saved page opens at the gravest mistake, and a live one at the last move.
function followAddress() {
  const number = location.hash.match(/^#(\d+)$/)?.[1];
  const [gravest] = SIDES.flatMap(lessonsOf).sort((one, other) => other.loss - one.loss);
  if (data.play && (location.hash === "#play" || !(data.record || data.play.result))) showPlay();
  else if (data.record) go(Number(number ?? gravest?.number ?? (IS_LIVE ? Infinity : 0)));
  else show();
}
