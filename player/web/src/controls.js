// The element's transport bar, its sliders for blend shapes, and its keys.

const clock = (/** @type {number} */ seconds) =>
  `${Math.floor(seconds / 60)}:${(Math.floor((seconds % 60) * 10) / 10).toFixed(1).padStart(4, "0")}`;

/**
 * @param {import("./element.js").FacepackHeadElement} host @param {import("./playback.js").Playback} playback
 * @param {AbortSignal} signal
 * @returns {() => void} brings the controls up to date
 */
export function connectControls(host, playback, signal) {
  const { head } = playback;
  const root = /** @type {ShadowRoot} */ (host.shadowRoot);
  const part = (/** @type {string} */ id) => /** @type {HTMLInputElement} */ (root.getElementById(id));
  const frame = () => head.frameAt(playback.currentTime);
  const seek = (/** @type {number} */ to) => playback.seek(Math.min(Math.max(to, 0), head.frameCount - 1));
  const sliders = head.hasRig ? head.blendShapes.map((name) => addSlider(part("shapes"), name)) : [];
  const quietly = () => {}; // a download that fails is reported by the playback itself

  function startRig() {
    playback.pause();
    playback.setWeights(head.weights(Math.max(playback.frame, 0)));
  }

  /**
   * Whether each is on, and how to switch it.
   * @type {Record<string, [() => boolean, (on: boolean) => unknown]>}
   */
  const toggles = {
    play: [() => !playback.paused, (on) => (on ? playback.play() : playback.pause())],
    sound: [() => playback.audible, (on) => (playback.muted = !on)],
    loop: [() => playback.loop, (on) => (playback.loop = on)],
    idle: [() => playback.mode === "idle", (on) => (on ? playback.idle().catch(quietly) : seek(frame()))],
    rig: [() => playback.mode === "rig", (on) => (on ? startRig() : seek(frame()))],
    lit: [() => host.lit, (on) => host.setAttribute("view", on ? "lit" : "unlit")],
  };
  for (const [id, [isOn, turn]] of Object.entries(toggles)) part(id).onclick = () => turn(!isOn());
  const offered = {
    bar: true,
    sound: head.metadata.audio,
    idle: head.metadata.graph,
    rig: head.hasRig,
    clips: head.clips[1],
  };
  for (const [id, has] of Object.entries(offered)) part(id).hidden = !has;

  part("scrub").max = String(head.frameCount - 1);
  part("scrub").oninput = () => seek(part("scrub").valueAsNumber);
  part("shapes").oninput = () => playback.setWeights(sliders.map((slider) => slider.valueAsNumber));
  head.clips.forEach((clip, at) => part("clips").append(new Option(clip.name, String(at))));
  part("clips").onchange = () => {
    const clip = head.clips[+part("clips").value];
    if (playback.mode === "idle") playback.reach(clip.name).catch(() => seek(clip.start));
    else seek(clip.start);
  };

  /** @param {KeyboardEvent} event */
  function onKey(event) {
    if (
      root.activeElement ||
      event.ctrlKey ||
      event.metaKey ||
      event.altKey ||
      !host.hasAttribute("controls")
    )
      return;
    const button = { " ": "play", m: "sound", l: "loop", i: "idle", b: "rig" }[event.key];
    const to = { ArrowLeft: frame() - 1, ArrowRight: frame() + 1, Home: 0, End: Infinity }[event.key];
    if (button && !part(button).hidden) part(button).click();
    else if (to === undefined) return;
    else {
      playback.pause();
      seek(to);
    }
    event.preventDefault();
  }
  host.addEventListener("keydown", onKey, { signal });

  let before = "";
  return () => {
    const states = Object.values(toggles).map(([isOn]) => isOn());
    const now = String([frame(), head.loadedFrames, playback.goal, playback.weights, states]);
    if (now === before) return;
    before = now;
    Object.keys(toggles).forEach((id, at) => part(id).setAttribute("aria-pressed", String(states[at])));
    part("shapes").hidden = playback.mode !== "rig";
    playback.weights?.forEach((weight, at) => setSlider(sliders[at], weight));
    part("time").textContent = `${clock(head.times[frame()])} / ${clock(head.duration)}`;
    const rate = Math.round(head.byteLength / 125 / head.duration);
    part("frame").textContent =
      frame() < head.loadedFrames ? `frame ${frame()} · ${rate} kbit/s` : "loading…";
    setSlider(part("scrub"), frame());
    part("scrub").style.setProperty("--loaded", `${(100 * head.loadedFrames) / head.frameCount}%`);
    const isCurrent = (/** @type {typeof head.clips[0]} */ clip) =>
      playback.goal === null ? frame() < clip.start + clip.frames : clip.name === playback.goal;
    const clip = String(head.clips.findIndex(isCurrent));
    if (part("clips").value !== clip) part("clips").value = clip;
  };
}

/** @param {HTMLElement} list @param {string} name */
function addSlider(list, name) {
  const label = list.appendChild(document.createElement("label"));
  label.append(Object.assign(document.createElement("span"), { textContent: name }));
  return label.appendChild(
    Object.assign(document.createElement("input"), { type: "range", max: "1", step: "0.005" }),
  );
}

/** @param {HTMLInputElement} slider @param {number} value */
function setSlider(slider, value) {
  slider.valueAsNumber = value;
  slider.style.setProperty("--done", `${(100 * value) / (+slider.max || 1)}%`);
}
