import { json, number, section, text } from "./flag.js";

export const ARGUMENT_FLAGS = {
  input: json("the task's input"),
  args: json("positional arguments, as a list"),
};

export const ROUTING_FLAGS = section("Routing", {
  queue: text("<name>", "the queue (default: by route)"),
  priority: number("0 to 255, highest first"),
  exchange: text("<name>", "Celery's exchange"),
  routingKey: text("<key>", "Celery's routing key"),
  headers: json("headers, as an object"),
  expiresIn: text("<duration>", "a run that has not started this long after it fell due expires"),
});

export const ETA_FLAGS = {
  delay: text("<duration>", "start this long from now"),
  at: text("<time>", "start then; without an offset, in the tenant's zone or the app's"),
};
