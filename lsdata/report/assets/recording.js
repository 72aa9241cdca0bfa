"use strict";
// Opening the recording that the address names. Only that one's sound is ever decoded.

(() => {
  let latest = 0;

  function readPayload(index) {
    if (!REPORT.files.length) return JSON.parse(byId(`payload-${index}`).textContent);
    const script = element("script", { src: REPORT.files[index] });
    return new Promise((resolve, reject) => {
      script.onload = () => resolve(script.payload);
      script.onerror = () => reject(new Error("the folder report_files must be beside this page"));
      document.head.append(script);
    }).finally(() => script.remove());
  }

  function bytesOf(base64) {
    const text = atob(base64);
    const bytes = new Uint8Array(text.length);
    for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
    return bytes;
  }

  async function decode(bytes) {
    const decoded = await new OfflineAudioContext(1, 1, REPORT.rate_hz).decodeAudioData(bytes.slice().buffer);
    return decoded.getChannelData(0);
  }

  function say(text) {
    Object.assign(byId("message"), { textContent: text, hidden: !text });
  }

  function describe(values) {
    const number = (name, digits, unit) => fixed(values.get(name), digits, unit);
    const plural = (name, word) => `${values.get(name)} ${word}${values.get(name) === 1 ? "" : "s"}`;
    const known = (name, text) => (values.get(name) === null ? "" : text);
    const notes = [values.get("quality_notes"), `${number("flagged_pct", 0, "%")} flagged`];
    const tiles = [
      ["Quality", values.get("quality"), notes.filter(Boolean).join("; ")],
      ["Breaths a minute", number("rate_bpm", 1), plural("cycles", "cycle") + known("ie_ratio", ` · I:E ${number("ie_ratio", 2)}`)],
      ["Crackles per cycle", number("crackles_per_cycle", 1), `${plural("crackles", "crackle")} in all`],
      ["Median 2CD", number("two_cd_ms", 1, " ms"), known("idw_ms", `IDW ${number("idw_ms", 2, " ms")}`)],
      ["Fine crackles", number("fine_pct", 0, "%"), known("coarse_pct", `${number("coarse_pct", 0, "%")} coarse`)],
      ["Time wheezing", number("wheeze_pct", 1, "%"), plural("wheezes", "wheeze") + known("wheeze_frequency_hz", ` · ${number("wheeze_frequency_hz", 0, " Hz")}`)],
    ];
    byId("name").textContent = values.get("recording");
    byId("about").textContent = [
      ...OWN_COLUMNS.filter((name) => values.get(name) !== null).map((name) => `${name}: ${values.get(name)}`),
      `${number("duration_s", 1, " s")} at ${number("sample_rate_hz", 0, " Hz")}`,
    ].join(" · ");
    byId("tiles").replaceChildren(...tiles.map(([title, ...lines]) =>
      element("div", {}, element("dt", {}, title), ...lines.map((line) => element("dd", {}, line)))));
    const cut = `The plots and players hold the first ${REPORT.longest_s / 60} minutes. The numbers above are of the whole recording.`;
    say(values.get("duration_s") > REPORT.longest_s ? cut : "");
  }

  async function open() {
    const recording = RECORDINGS[Number(location.hash.slice(1)) - 1] ?? RECORDINGS[0];
    const turn = ++latest;
    overview.mark(recording);
    describe(recording.values);
    try {
      const { events, trends, sounds } = await readPayload(recording.index);
      const files = Object.fromEntries(Object.entries(sounds).map(([name, text]) => [name, bytesOf(text)]));
      const [original, crackles] = await Promise.all([decode(files.original), decode(files.crackles)]);
      // The reader may have moved on meanwhile.
      if (turn !== latest) return;
      const lanes = REPORT.lanes
        .map((lane) => ({ ...lane, spans: lane.spans[recording.index] }))
        .filter((lane) => lane.spans.length);
      const sounded = { events, trends, lanes, samples: { original, crackles }, duration_s: original.length / REPORT.rate_hz };
      document.body.classList.remove("failed");
      players.load(files);
      await Promise.all([timeline.show(sounded), panels.show(sounded)]);
    } catch (error) {
      if (turn !== latest) return;
      // Otherwise the last recording's plots would pass for this one's.
      document.body.classList.add("failed");
      say(`This recording's sound cannot be shown: ${error.message}.`);
    }
    document.body.dataset.opened = recording.index + 1;
  }

  addEventListener("hashchange", open);
  open();
})();
