import { describe, expect, test } from "vitest";
import { readHolidays } from "../../../src/index.js";
import { readHolidayFile } from "../../../src/operations/files/holidays/read-holidays.js";

const read = (file, options = {}) => readHolidayFile(file, options, Date.parse("2027-03-01"));
const datesIn = async (file, options?) => (await read(file, options)).holidays;
const ics = (...events) =>
  [
    "BEGIN:VCALENDAR",
    "VERSION:2.0",
    ...events.flatMap((one) => ["BEGIN:VEVENT", ...one.split(" | "), "END:VEVENT"]),
    "END:VCALENDAR",
    "",
  ].join("\r\n");

describe("an .ics file", () => {
  test.each([
    ["DTSTART;VALUE=DATE:20271224 | DTEND;VALUE=DATE:20271227", "an end, which is not included"],
    ["DTSTART:20271224  | DURATION:P3D ", "a duration, with stray spaces and no VALUE=DATE"],
    [
      'DTSTART;TZID="W. Europe Standard Time":20271224T000000 | DTEND;TZID="W. Europe Standard Time":20271227T000000',
      "midnights",
    ],
    ["DTSTART:20271224T000000 | DTEND:20271226T235900", "an end at 23:59"],
    [
      "DTSTART:20271223T230000Z | DTEND:20271226T230000Z | X-MICROSOFT-CDO-ALLDAYEVENT:TRUE",
      "Outlook's mark",
    ],
  ])("%s is three days, by %s", async (event) => {
    expect(await datesIn(ics(event))).toEqual(["2027-12-24..2027-12-26"]);
  });

  test("a recurrence is followed, with its exceptions and its moved days", async () => {
    const file = ics(
      "UID:m | DTSTART;VALUE=DATE:20260525 | RRULE:FREQ=YEARLY;BYMONTH=5;BYDAY=-1MO;UNTIL=20291231 | EXDATE;VALUE=DATE:20280529 | RDATE;VALUE=DATE:20300102,20300103",
      "UID:m | RECURRENCE-ID;VALUE=DATE:20290528 | DTSTART;VALUE=DATE:20290601",
      "DTSTART;VALUE=DATE:20270704 | STATUS:CANCELLED",
    );
    expect(await datesIn(file)).toEqual([
      "2026-05-25",
      "2027-05-31",
      "2029-06-01",
      "2030-01-02",
      "2030-01-03",
    ]);
  });

  test("what is no holiday, or is cut short, gets a note", async () => {
    const { holidays, notes } = await read(
      ics(
        "DTSTART;VALUE=DATE:20301225 | RRULE:FREQ=YEARLY",
        "SUMMARY:Early close | DTSTART:20271224T130000 | DTEND:20271224T170000",
        "SUMMARY:Valentine's | DTSTART;VALUE=DATE:20270214 | DESCRIPTION:Observance\\nTo hide…",
      ),
    );
    expect([holidays.length, holidays.at(-1)]).toEqual([8, "2037-12-25"]);
    expect(notes).toEqual(
      [/end of 2037/, /"Early close" on 2027-12-24/, /observance/].map((one) =>
        expect.stringMatching(one),
      ),
    );
  });

  test.each([
    [ics("DTSTART;VALUE=DATE:20270531").slice(0, -20), /not a whole \.ics/],
    [ics(), /has no holiday/],
    [ics("SUMMARY:Fair"), /"Fair" has no DTSTART/],
    [ics("DTSTART;VALUE=DATE:20270231"), /February 2027 has days 1 to 28/],
    [ics("DTSTART;VALUE=DATE:20270531 | DTEND;VALUE=DATE:20270501"), /ends before it starts/],
    [ics("SUMMARY:Never | DTSTART;VALUE=DATE:20270531 | RRULE:FREQ=SOMETIMES"), /^file: /],
    [ics("DTSTART;VALUE=DATE:20220101 | RRULE:FREQ=SECONDLY"), /over 5000 holidays/],
  ])("a bad one is refused: %#", async (file, message) => {
    await expect(read(file)).rejects.toThrow(message);
  });
});

describe("a table", () => {
  test.each([
    "2027-01-02\n2027-05-31",
    "# bank\n2 January 2027\n\nMay 31, 2027\n",
    'Name,Date\n"New Year, observed",1/2/2027\nMemorial Day,5/31/2027\n',
    "sep=;\nFeiertage 2027;\nStand;01.12.2026\n;\nDate;Name\n02.01.2027;Neujahr, nachgeholt\n31.05.2027;Fest\n",
    "id\tday\tname\n10001\t2027-01-02 00:00:00\tA\n10002\t2027-05-31T00:00:00\tB\n",
    "Holiday;When\nNew Year;Saturday, January 2, 2027\nMemorial Day;Monday, May 31, 2027",
    "date\n20270102\n20270531",
    Buffer.from("\ufeffDate\tName\r\n2027-01-02\tA\r\n2027-05-31\tB\r\n", "utf16le"),
    Buffer.from("Date;Nom\r\n02/01/2027;Fête\r\n31/05/2027;Été\r\n", "latin1"),
  ])("gives its dates: %j", async (file) => {
    expect(await readHolidays(file)).toEqual({ holidays: ["2027-01-02", "2027-05-31"], notes: [] });
  });

  test("starts and ends make ranges, and Outlook's end at midnight is not included", async () => {
    const ranges = ["2027-05-31", "2027-12-24..2027-12-26"];
    expect(await datesIn("from,to\n2027-12-24,2027-12-26\n2027-05-31,\n")).toEqual(ranges);
    expect(await datesIn("2027-12-24..2027-12-26\n2027-05-31")).toEqual(ranges);
    expect(await datesIn("start,end\n20271224,20271226\n20270531,\n")).toEqual(ranges);
    const outlook = [
      "Subject,Start Date,Start Time,End Date,End Time,All day event,Reminder Date",
      "Christmas,12/24/2027,12:00:00 AM,12/27/2027,12:00:00 AM,True,12/23/2027",
      "Memorial Day,5/31/2027,12:00:00 AM,6/1/2027,12:00:00 AM,True,5/30/2027",
      "Lunch,6/2/2027,12:00:00 PM,6/2/2027,1:00:00 PM,False,6/2/2027",
    ];
    expect(await read(outlook.join("\r\n"))).toEqual({
      holidays: ranges,
      notes: [expect.stringContaining("line 4")],
    });
  });

  test("of several columns of dates, one must be chosen", async () => {
    const file = "Name,Date,Observed\nIndependence Day,2027-07-04,2027-07-05\n";
    await expect(read(file)).rejects.toThrow(/several columns have dates: "date", "observed"/);
    expect(await datesIn(file, { column: "Observed" })).toEqual(["2027-07-05"]);
    await expect(read(file, { column: "When" })).rejects.toMatchObject({ field: "column" });
  });

  test.each([
    ["date\n01/02/2027\n03/04/2027", /^line 2: .*"2027-02-01" or "2027-01-02"/],
    ["date\n13/02/2027\n02/13/2027\n03/04/2027", /^line 4: .*two ways/],
    [
      "1 Jan 27,New Year\n2027-05-31,Memorial Day",
      /^line 1: .*"1 Jan 27" has no year of four digits/,
    ],
    ["date\n2027-01-01\n2027-02-30", /^line 3: /],
    ["date\n2027-01-01\n46538", /^line 3: .*format the column as dates/],
    ["date\n2027-01-01 13:00", /^line 2: .*not a whole date/],
    ["start,end\n2027-02-01,2027-01-01", /^line 2: .*before it starts/],
    ['date,name\n2027-01-01,"open\n2027-05-31,x', /^(file|line \d): /],
    ["<html><body>Not found</body></html>", /has no holiday/],
    ["", /has no holiday/],
    [Buffer.from("PK\x03\x04\0\0"), /save it as CSV/],
    [Buffer.alloc(3_000_000, "a"), /over the limit/],
  ])("a doubtful one is refused: %#", async (file, message) => {
    await expect(read(file)).rejects.toThrow(message);
  });
});

test("Google's observances are left out in any language, and its regional holidays are noted", async () => {
  const { holidays, notes } = await read(
    ics(
      "DTSTART:20270106 | SUMMARY:Epiphany (regional holiday)",
      "DTSTART:20270203 | DESCRIPTION:祭日\\n祭日を非表示にするには、Google カレンダーの設定へ",
      "DTSTART:20270208 | DESCRIPTION:Gedenktag\\nGedenktage blenden Sie in Google Kalender aus",
      "DTSTART:20270531 | DESCRIPTION:Office closed\\nThe rota is in Google Drive",
    ),
  );
  expect(holidays).toEqual(["2027-01-06", "2027-05-31"]);
  expect(notes).toEqual([
    expect.stringContaining("every region"),
    expect.stringContaining("2027-02-03"),
    expect.stringContaining("2027-02-08"),
  ]);
});

test.each(["5/31/27", "31-May-27", "31.05.27 00:00"])(
  "%s is refused for its year",
  async (date) => {
    await expect(read(`Holiday,Date\nMemorial Day,${date}\n`)).rejects.toThrow(
      /line 2: .* has no year of four digits; format the column/,
    );
  },
);
