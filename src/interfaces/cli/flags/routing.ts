import { json, numberFlag, section, textFlag } from "./flag.js";

export const ARGUMENT_FLAGS = {
  input: json("the task's input"),
  args: json("positional arguments, as a list"),
};

export const ROUTING_FLAGS = section("Routing", {
  queue: textFlag("<name>", "the queue (default: by route)"),
  priority: numberFlag("0 to 255, highest first"),
  exchange: textFlag("<name>", "Celery's exchange"),
  routingKey: textFlag("<key>", "Celery's routing key"),
  headers: json("headers, as an object"),
  expiresIn: textFlag(
    "<duration>",
    "a run that has not started this long after it fell due expires",
  ),
});

export const ETA_FLAGS = {
  delay: textFlag("<duration>", "start this long from now"),
  at: textFlag("<time>", "start then; without an offset, in the tenant's zone or the app's"),
};
