// <facepack-head src="head.fpk" controls autoplay loop>. Importing this defines it.

import { connectControls } from "./controls.js";
import { MARKUP, STYLE } from "./look.js";
import { Playback } from "./playback.js";
import { Stage } from "./stage.js";

/** Fires `load`, `error`, and its playback's `frame`, `ended` and `notice`. */
export class FacepackHeadElement extends HTMLElement {
  static observedAttributes = ["src", "loop", "muted"];
  /** From `load` on. @type {Playback | null} */
  playback = null;
  #root = this.attachShadow({ mode: "open" });
  /** @type {AbortController | null} */
  #lifetime = null;

  constructor() {
    super();
    const sheet = new CSSStyleSheet();
    sheet.replaceSync(STYLE);
    this.#root.adoptedStyleSheets = [sheet];
  }

  get src() {
    return this.getAttribute("src") ?? "";
  }

  set src(address) {
    this.setAttribute("src", address);
  }

  get lit() {
    return this.hasAttribute("view") ? this.getAttribute("view") === "lit" : !this.playback?.textured;
  }

  connectedCallback() {
    if (!this.hasAttribute("tabindex")) this.tabIndex = 0;
    void this.#load();
  }

  disconnectedCallback() {
    this.#lifetime?.abort();
    this.playback?.close();
    this.#lifetime = this.playback = null;
  }

  /** @param {"src" | "loop" | "muted"} name @param {string | null} _ @param {string | null} value */
  attributeChangedCallback(name, _, value) {
    if (name !== "src" && this.playback) this.playback[name] = value !== null;
    if (name === "src" && this.#lifetime) void this.#load();
  }

  async #load() {
    this.disconnectedCallback();
    const { signal } = (this.#lifetime = new AbortController());
    this.#root.innerHTML = MARKUP;
    if (!this.src) return;
    this.#say("Loading…");
    try {
      const playback = await Playback.open(this.src, { signal });
      if (signal.aborted) return playback.close();
      this.#start((this.playback = playback), signal);
      this.dispatchEvent(new Event("load"));
      const [seed, clip] = [this.getAttribute("seed"), this.getAttribute("reach")];
      if (this.hasAttribute("idle")) await playback.idle({ seed: seed === null ? undefined : +seed });
      if (clip !== null) await playback.reach(clip);
    } catch (error) {
      if (!signal.aborted) this.#fail(/** @type {Error} */ (error));
    }
  }

  /** @param {Playback} playback @param {AbortSignal} signal */
  #start(playback, signal) {
    const stage = new Stage(
      /** @type {HTMLCanvasElement} */ (this.#root.querySelector("canvas")),
      playback,
      signal,
    );
    const updateControls = connectControls(this, playback, signal);
    const sayNotices = () => this.#say(playback.notices.join("\n"));
    sayNotices();
    playback.addEventListener("notice", sayNotices, { signal });
    playback.addEventListener("error", () => this.#fail(/** @type {Error} */ (playback.error)), { signal });
    for (const type of ["frame", "ended", "notice"]) {
      playback.addEventListener(type, () => this.dispatchEvent(new Event(type)), { signal });
    }
    playback.loop = this.hasAttribute("loop");
    playback.muted = this.hasAttribute("muted");
    if (this.hasAttribute("autoplay")) playback.play();

    let before = Infinity;
    const tick = (/** @type {number} */ now) => {
      if (signal.aborted) return;
      stage.update(Math.max(now - before, 0) / 1000, this.lit);
      updateControls();
      before = now;
      requestAnimationFrame(tick);
    };
    requestAnimationFrame(tick);
  }

  /** @param {Error} error */
  #fail(error) {
    this.#say(error.message);
    this.dispatchEvent(new ErrorEvent("error", { error, message: error.message }));
  }

  /** @param {string} text */
  #say(text) {
    /** @type {HTMLElement} */ (this.#root.getElementById("message")).textContent = text;
  }
}

if (!customElements.get("facepack-head")) customElements.define("facepack-head", FacepackHeadElement);
