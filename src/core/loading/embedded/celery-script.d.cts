/** The script in assets/python and the modules that it imports, by file name. */
export const CELERY_SCRIPT_FILES: Record<string, string>;
