/** The files of assets/admin/, by name. */
export const ADMIN_FILES: Record<string, string>;
