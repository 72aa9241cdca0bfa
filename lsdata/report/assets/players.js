"use strict";
// Four players with one position, so that a sound can be compared with its parts.

const players = (() => {
  const all = [...byId("players").querySelectorAll("audio")];
  const pace = (player) => (player.id === "slowed" ? REPORT.slower : 1);
  let span = [0, Infinity];
  let amplifier = null;

  function seek(time, except = null) {
    for (const player of all) if (player !== except) player.currentTime = time * pace(player);
    timeline.placePlayhead(time);
  }

  function follow(player) {
    if (player.paused) return;
    timeline.placePlayhead(player.currentTime / pace(player));
    if (player.currentTime / pace(player) >= span[1]) player.pause();
    requestAnimationFrame(() => follow(player));
  }

  function keepTo(start, end) {
    span = [start, end];
    seek(start);
  }

  /** Give each player its FLAC file, as bytes. */
  function load(files) {
    for (const player of all) {
      URL.revokeObjectURL(player.src);
      player.src = URL.createObjectURL(new Blob([files[player.id]], { type: "audio/flac" }));
    }
  }

  for (const player of all) {
    player.onplay = () => {
      const other = all.find((one) => one !== player && !one.paused);
      const time = (other ?? player).currentTime / pace(other ?? player);
      other?.pause();
      const inView = time >= span[0] && time < span[1] - 0.001;
      if (other || !inView) player.currentTime = (inView ? time : span[0]) * pace(player);
      follow(player);
    };
    player.onpause = () => {
      if (all.some((one) => !one.paused)) return;
      const time = player.currentTime / pace(player);
      if (player.ended || time >= span[1]) seek(span[0]);
      else seek(time, player);
    };
  }

  // One loud knock sets a recording's scale, and can leave its breath too quiet for a volume control.
  byId("gain").oninput = ({ target }) => {
    if (!amplifier) {
      const context = new AudioContext();
      amplifier = context.createGain();
      amplifier.connect(context.createDynamicsCompressor()).connect(context.destination);
      for (const player of all) context.createMediaElementSource(player).connect(amplifier);
    }
    amplifier.gain.value = 10 ** (target.value / 20);
  };

  return { load, seek, keepTo };
})();
