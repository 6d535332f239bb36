/** As in package.json. */
export const VERSION: string;
