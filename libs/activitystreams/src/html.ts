const ENTITIES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#39;',
};

/** For plain text that goes into a property holding HTML, such as `summary`. */
export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => ENTITIES[character] ?? character);
}

const CHARACTERS = Object.fromEntries(Object.entries(ENTITIES).map(([character, entity]) => [entity, character]));

/** The reverse, for a title that goes where there is no HTML. */
export function plainText(escaped: string): string {
  return escaped.replace(/&#?\w+;/g, (entity) => CHARACTERS[entity] ?? entity);
}
