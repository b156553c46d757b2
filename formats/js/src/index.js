// Reads .fpk files. Section numbers in these sources are those of the format's SPEC.md.

export { FacepackError, FormatError, NotLoadedError, UnknownNameError, VersionError } from "./errors.js";
export { Head } from "./head.js";
export { open } from "./open.js";
export { decode, Reader } from "./reader.js";
export { Walk } from "./walk.js";

/** @typedef {import("./field.js").Field} Field */
/** @typedef {import("./head.js").Shape} Shape */
/** @typedef {import("./head.js").Weights} Weights */
/** @typedef {import("./metadata.js").Metadata} Metadata */
/** @typedef {import("./open.js").Source} Source */
/** @typedef {import("./walk.js").Step} Step */
