// The page's wording, in the language that the daemon chose for it.

const WORDS = JSON.parse(document.body.dataset.words);

export const language = document.documentElement.lang;

export const hasWords = (key) => key in WORDS;

/** Returns the text for `key`, with each {name} in it replaced by its entry in `values`. */
export const say = (key, values = {}) =>
  WORDS[key].replace(/\{(\w+)\}/g, (_, name) => values[name] ?? "?");

/** Writes ["a", "b", "c"] as "a, b and c". */
export const listed = (texts) => new Intl.ListFormat(language).format(texts);
