// Offering a network, and showing its download.

const WEAK_NETWORK =
  "Kosumi's own network is small, and may miss or invent large mistakes. KataGo's are far stronger, and free.";

function networkOffer(isHumanStyle, why, label) {
  const { stage, is_human_style, entry, percent: done, error } = data.network;
  const isOurs = is_human_style === isHumanStyle;
  if (stage === "idle" || !isOurs) {
    const start = () => post("download", { is_human_style: isHumanStyle });
    return [
      paragraph("", why),
      isOurs && error && paragraph("error", sentence(error)),
      button(isHumanStyle ? "get-ranks" : "get-network", label, start, {
        class: "primary",
        disabled: stage !== "idle",
      }),
    ];
  }
  const doing = {
    choosing: "Finding the best network for this computer",
    downloading: `Downloading, ${done}%`,
    preparing: "Preparing it, which happens once",
  };
  return [
    working(doing[stage]),
    progressBar("Download", stage === "downloading" && done / 100),
    entry &&
      paragraph(
        "quiet",
        `${entry.name}, ${entry.megabytes} MB, by ${entry.credit}. Licence: ${entry.licence}`,
      ),
  ];
}

function banners() {
  const warning = (text) => html("div", { class: "warning", role: "note" }, text);
  if (!isConnected) return warning(STOPPED);
  if (data.network?.can_be_stronger)
    return warning(networkOffer(false, WEAK_NETWORK, "Get a strong network"));
  return !view.isPlaying && review()?.warning && warning(review().warning);
}
