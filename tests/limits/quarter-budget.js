// Loaded first, so that whatever derives from the byte budget of pages and batches follows it.
import { LIMITS } from "../../dist/core/model/limits.js";

LIMITS.batchBytes /= 4;
