// Dependencies that are slow to load, for callers that cannot await. This file is CommonJS because a
// plain `require` is the one synchronous load that bundlers follow.

exports.loadAstronomy = () => require("astronomy-engine");
exports.loadHolidays = () => require("date-holidays");
exports.loadPino = () => require("pino");

/** This file or the bundle that holds it. An ES module bundle has no such name. */
exports.ownFile = typeof __filename === "string" ? __filename : undefined;
