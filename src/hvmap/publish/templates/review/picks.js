// picks.csv, as survey/picks.py reads it.

function csvCell(text) {
  // A spreadsheet would run a name that starts like a formula; hvmap takes the apostrophe off again.
  const safe = /^['\s]*[=+\-@＝＋－＠]/.test(text) ? `'${text}` : text;
  return /^[\w.]*$/.test(safe) ? safe : `"${safe.replaceAll('"', '""')}"`;
}

const spansText = (spans) => spans.map((span) => span.map((seconds) => seconds.toFixed(2)).join("-")).join(" ");

export function isDecided({ bounds_hz, rejected, accepted_hz, windows_s, restored_s, f0_hz }) {
  return Boolean(bounds_hz || rejected || accepted_hz || f0_hz || windows_s.length || restored_s.length);
}

export function picksCsv(stations) {
  const rows = stations
    .filter(({ pick }) => isDecided(pick))
    .map(({ name, pick }) => {
      const windows = [pick.windows_s, pick.restored_s].map(spansText);
      return [csvCell(name), ...(pick.bounds_hz ?? ["", ""]), pick.rejected, pick.accepted_hz ?? "", ...windows, pick.f0_hz ?? ""].join(",");
    });
  return ["station,low_hz,high_hz,rejected,accepted_hz,rejected_windows_s,restored_windows_s,f0_hz", ...rows, ""].join("\n");
}
