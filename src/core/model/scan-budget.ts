import { count } from "./fields.js";

/**
 * The most rows that one page of a list looks at. Such a page may be short or empty and still have
 * a cursor, so a filter that no index serves costs many quick pages, never one slow one.
 */
export const examine = count.optional();

/** What the admin and the REST API ask for. */
export const EXAMINED_PER_PAGE = 20_000;
