// The body of a call to the webhook. Each chat service gets only the fields that it documents, as
// some refuse any other. An alert quotes names and errors, so none may mention anyone or hide a link.
import type { AlertFormat, WaitingAlert } from "../../core/model/alert.js";
import { clip, counted } from "../../core/model/text.js";

/** One alert, or several that are alike. */
export type Alike = readonly [WaitingAlert, ...WaitingAlert[]];

const QUOTED_OF_A_GROUP = 5;
const QUOTE_LENGTH = 300;
/** Within Slack's and Google Chat's limits, and Teams' 28 kB however it is encoded. */
const CHAT_LENGTH = 4_000;
const DISCORD_LENGTH = 2_000;

const ENTITIES: Record<string, string> = { "<": "&lt;", ">": "&gt;", "&": "&amp;" };

const withEntities = (text: string) => text.replace(/[<>&]/g, (sign) => ENTITIES[sign] as string);

/** A RichTextBlock, unlike a TextBlock, reads no Markdown. */
function adaptiveCard(paragraphs: string[]) {
  const body = paragraphs.map((text) => ({
    type: "RichTextBlock",
    inlines: [{ type: "TextRun", text }],
  }));
  const content = {
    $schema: "http://adaptivecards.io/schemas/adaptive-card.json",
    ...{ type: "AdaptiveCard", version: "1.2", body },
  };
  return { contentType: "application/vnd.microsoft.card.adaptive", contentUrl: null, content };
}

const CHATS: Record<Exclude<AlertFormat, "json">, (lines: string[]) => object> = {
  slack: (lines) => ({ text: withEntities(lines.join("\n")), mrkdwn: false }),
  teams: (lines) => ({ type: "message", attachments: [adaptiveCard(lines)] }),
  discord: (lines) => ({
    content: clip(lines.join("\n").replace(/[\\*_~`|<>[\]#]/g, "\\$&"), DISCORD_LENGTH),
    allowed_mentions: { parse: [] },
  }),
  // Its text has no escapes, and `<users/all>` would call everyone.
  "google-chat": (lines) => ({ text: lines.join("\n").replaceAll("<", "‹").replaceAll(">", "›") }),
};

function linesOf(alerts: Alike): string[] {
  if (alerts.length === 1) return [alerts[0].message];
  const quoted = alerts.slice(0, QUOTED_OF_A_GROUP);
  const others = alerts.length - quoted.length;
  return [
    `${counted(alerts.length, "alert")} of the kind "${alerts[0].kind}":`,
    ...quoted.map(({ message }) => clip(message, QUOTE_LENGTH)),
    ...(others > 0 ? [`and ${others} more`] : []),
  ];
}

/** A group has the fields of one alert, so that a receiver need not know of groups. */
function asOneAlert(alerts: Alike) {
  const [{ subject, ...first }] = alerts;
  if (alerts.length === 1) return first;
  const shared = (key: "tenant" | "schedule") =>
    alerts.every((alert) => alert[key] === first[key]) ? first[key] : null;
  return {
    ...first,
    tenant: shared("tenant"),
    schedule: shared("schedule"),
    message: linesOf(alerts).join("\n"),
    count: alerts.reduce((sum, { count }) => sum + count, 0),
    group: alerts.map(({ tenant, schedule }) => ({ tenant, schedule })),
  };
}

/** `id` lets a receiver drop the repeat that a lost answer causes. */
export function bodyOf(format: AlertFormat, id: string, alerts: Alike): object {
  const [opening, ...rest] = linesOf(alerts);
  const heading = `${alerts[0].status === "resolved" ? "Resolved: " : ""}${opening}`;
  if (format !== "json") return CHATS[format]([clip(heading, CHAT_LENGTH), ...rest]);
  return { id, ...asOneAlert(alerts), text: withEntities([heading, ...rest].join("\n")) };
}
