/** core/store/lease-thread.js, bundled with what it imports. */
export const LEASE_SCRIPT: string;
