// A CodeMirror tokenizer. It tells keywords by their place, so a new one needs no new build:
// a word that starts a statement, or that follows a value, can be nothing else.
// words.json only settles the places where a name could stand as well.
import { StreamLanguage } from '@codemirror/language';
import { tags } from '@lezer/highlight';

import words from './words.json';

const WORD = /^[\p{XID_Start}_]\p{XID_Continue}*/u;
const VALUES = {
  number: /^(\d[\d_]*\.?[\d_]*|\.\d[\d_]*)(e[-+−]?\d+)?( ?%)?/i,
  string: /^("[^"]*"?|'[^']*'?|[“”„][^"“”]*["“”]?|[‘’‚][^'‘’]*['‘’]?)/,
  meta: /^\$\p{XID_Continue}*/u
};
const CARRIES_LINE_ON = /^\s*([&|#]|with\b|$)/i;
const DECLARATION = new RegExp(
  `^((system|top)\\s*=|include\\s*["']|(${words.declarations.replaceAll(' ', '|')})\\s+\\p{L})`,
  'iu'
);

const isOneOf = (list, word) => words[list].split(' ').includes(word);

// `last` is what came before: nothing yet, an 'operand', a 'keyword', a 'joiner' such as `&`,
// or an 'unlisted' keyword, which may or may not take a value.
const startState = () => ({ last: null, depth: 0, inAnalysis: false });

function startsStatement(line, state) {
  const isOpen = state.depth > 0 || state.last === 'joiner';
  // A bracket left open while typing must not unsettle the rest of the cell.
  return isOpen ? DECLARATION.test(line) : !CARRIES_LINE_ON.test(line);
}

function word(text, stream, state) {
  const lower = text.toLowerCase();
  const { last } = state;
  const as = (style, next) => {
    state.last = next;
    return style;
  };
  if (!last) {
    state.inAnalysis = isOneOf('analyses', lower);
    return as('keyword', lower === 'exact' ? 'operand' : 'keyword');
  }
  if (last === 'operand' && isOneOf('units', lower)) {
    return as('number', 'operand');
  }
  const followsValue = last === 'operand' || last === 'unlisted';
  if (text === 'not' || (followsValue && isOneOf('operators', lower))) {
    return as('keyword', 'joiner');
  }
  if (followsValue && state.inAnalysis && isOneOf('options', lower)) {
    return as('keyword', isOneOf('flags', lower) ? 'operand' : 'keyword');
  }
  if (last === 'operand') {
    return as('keyword', 'unlisted');
  }
  if (stream.match(/^\s*\(/, false)) {
    return as('call', 'operand');
  }
  return as(isOneOf('constants', text) ? 'atom' : null, 'operand');
}

function symbol(character, state) {
  if (character === ';') {
    Object.assign(state, startState());
    return null;
  }
  const closes = ')]'.includes(character);
  state.depth = Math.max(0, state.depth + '(['.includes(character) - closes);
  state.last = closes ? 'operand' : 'joiner';
  return '()[],.'.includes(character) ? null : 'operator';
}

function token(stream, state) {
  if (stream.sol() && startsStatement(stream.string, state)) {
    Object.assign(state, startState());
  }
  if (stream.sol() && stream.match(/^%%reldsl.*/)) {
    return 'meta';
  }
  if (stream.eatSpace()) {
    return null;
  }
  if (stream.match(/^#.*/)) {
    return 'comment';
  }
  if (stream.match(WORD)) {
    return word(stream.current(), stream, state);
  }
  for (const [style, pattern] of Object.entries(VALUES)) {
    if (stream.match(pattern)) {
      state.last = 'operand';
      return style;
    }
  }
  return symbol(stream.next(), state);
}

export const reldsl = StreamLanguage.define({
  name: 'reldsl',
  startState,
  token,
  tokenTable: { call: tags.function(tags.definition(tags.variableName)) },
  languageData: { commentTokens: { line: '#' } }
});
