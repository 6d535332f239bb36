// Makes one part of a page look like a fresh copy of it, by changing only what differs. The nodes
// that stay keep their scroll, selection, focus, ticks and typing.

/** What tells a node from its siblings. A form that posts elsewhere is another form. */
function keyOf(node) {
  if (node.nodeType !== Node.ELEMENT_NODE) return node.nodeName;
  const [id, action, name] = ["id", "action", "name"].map((key) => node.getAttribute(key));
  return [node.nodeName, id ?? action ?? name].join();
}

export function morph(old, fresh) {
  if (old.nodeType !== Node.ELEMENT_NODE) return morphText(old, fresh.data);
  if (old.hasAttribute("data-keep") || old.isEqualNode(fresh)) return;
  const isLog = old.matches("pre") && old.scrollTop > 0;
  const atEnd = isLog && old.scrollTop + old.clientHeight >= old.scrollHeight - 2;
  morphAttributes(old, fresh);
  morphChildren(old, fresh);
  if (atEnd) old.scrollTop = old.scrollHeight;
}

/** Replaces only the end that differs, so that a selection in a growing log stays. */
function morphText(node, text) {
  let same = 0;
  while (same < text.length && node.data[same] === text[same]) same++;
  if (node.data !== text) node.replaceData(same, node.length - same, text.slice(same));
}

function morphAttributes(old, fresh) {
  // Whether a section is open is the reader's choice.
  const names = new Set([...old.getAttributeNames(), ...fresh.getAttributeNames()]);
  names.delete("open");
  for (const name of names) {
    const value = fresh.getAttribute(name);
    if (value === null) old.removeAttribute(name);
    else if (value !== old.getAttribute(name)) old.setAttribute(name, value);
  }
}

/** A ticked row stays though it has left the list, or the action would miss what was chosen. */
const mustStay = (node) => node.matches?.("[data-keep], tr:has(:checked), tr:focus-within");

function morphChildren(old, fresh) {
  const unused = new Map([...old.childNodes].map((node) => [keyOf(node), []]));
  for (const node of old.childNodes) unused.get(keyOf(node)).push(node);
  const pairs = [...fresh.childNodes].map((node) => [unused.get(keyOf(node))?.shift(), node]);
  const gone = new Set([...unused.values()].flat());
  for (const node of gone) if (!mustStay(node)) node.remove();
  let place = old.firstChild;
  for (const [match, node] of pairs) {
    // New nodes go above a row that only stays for its tick, as the lists are newest first.
    while (match && gone.has(place)) place = place.nextSibling;
    if (match) morph(match, node);
    else if (node.matches?.("form")) node.toggleAttribute("data-answers");
    if (match && match === place) place = place.nextSibling;
    else old.insertBefore(match ?? node, place);
  }
}
