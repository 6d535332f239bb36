import { capitalize } from "./words.js";

/** `Intl` lists these zones under names that IANA has since replaced. */
const RENAMED: Record<string, string> = {
  "Africa/Asmera": "Africa/Asmara",
  "America/Buenos_Aires": "America/Argentina/Buenos_Aires",
  "America/Catamarca": "America/Argentina/Catamarca",
  "America/Coral_Harbour": "America/Atikokan",
  "America/Cordoba": "America/Argentina/Cordoba",
  "America/Godthab": "America/Nuuk",
  "America/Indianapolis": "America/Indiana/Indianapolis",
  "America/Jujuy": "America/Argentina/Jujuy",
  "America/Louisville": "America/Kentucky/Louisville",
  "America/Mendoza": "America/Argentina/Mendoza",
  "Asia/Calcutta": "Asia/Kolkata",
  "Asia/Katmandu": "Asia/Kathmandu",
  "Asia/Rangoon": "Asia/Yangon",
  "Asia/Saigon": "Asia/Ho_Chi_Minh",
  "Atlantic/Faeroe": "Atlantic/Faroe",
  "Europe/Kiev": "Europe/Kyiv",
  "Pacific/Enderbury": "Pacific/Kanton",
  "Pacific/Ponape": "Pacific/Pohnpei",
  "Pacific/Truk": "Pacific/Chuuk",
};

/** The abbreviations that are IANA names. `Intl` takes more, and reads "BST" as Bangladesh. */
export const SHORT_NAMES = "CET EET EST GMT HST MET MST PRC ROC ROK UCT UTC WET".split(" ");

/** The words in aliases that are not spelled with one leading capital. */
const ODD_WORDS = [
  ...SHORT_NAMES,
  ..."US GB NZ CHAT SU IN ACT LHI NSW EDT CST CDT MDT PST PDT".split(" "),
  ..."BajaNorte BajaSur ComodRivadavia DeNoronha EasterIsland McMurdo of".split(" "),
];

let modernNames: string[] | undefined;

/** UTC, then every place's zone in alphabetical order. */
export function zoneNames(): readonly string[] {
  modernNames ??= [
    ...new Set([
      "UTC",
      ...Intl.supportedValuesOf("timeZone")
        .map((name) => RENAMED[name] ?? name)
        .sort(),
    ]),
  ];
  return modernNames;
}

/** An alias as IANA spells it. `Intl` cannot say: it answers with the name that the alias is for. */
export function spellAlias(alias: string): string {
  return alias
    .toLowerCase()
    .replace(
      /[a-z]+/g,
      (word) => ODD_WORDS.find((odd) => odd.toLowerCase() === word) ?? capitalize(word),
    );
}
