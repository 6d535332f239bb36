export function loadAstronomy(): typeof import("astronomy-engine");
export function loadHolidays(): typeof import("date-holidays").default;
export function loadPino(): typeof import("pino");
export const ownFile: string | undefined;
