// Finds the query in a model's reply.
import { answerPart } from 'verk';

/** A fence, the language that it names, and its text. A reply that was cut short has no closing fence. */
const BLOCK =
  /(`{3,10}|~{3,10}(?=[ \w]{0,20}\n))(?:[ \t]{0,4}([\w+#-]{0,20})[ \t]{0,20}\n|(sql(?:ite)?) )?([^]*?)(?:\1|$)/gi;
const SQL_LANGUAGE = /^$|sql|^postgres$/i;
const STATEMENT = /^(?:select|with|values|insert|update|delete|replace|create|alter|drop|pragma)\b/i;

const isStatement = (text: string): boolean =>
  STATEMENT.test(
    text
      .slice(0, 2000)
      .replace(/--.*|\/\*[^]*?\*\//g, '')
      .trim(),
  );

/** The last fenced block that holds SQL, so that a block of output or of another language may follow it. */
export function queryIn(response: string | number[]): string {
  const answer = answerPart(String(response)).replaceAll('\r\n', '\n');
  const blocks = Array.from(answer.matchAll(BLOCK), ([, , ownLine, inline, text]) => {
    const language = ownLine ?? inline ?? '';
    // In "```SELECT\nname ...", the first word names no language.
    return STATEMENT.test(language) ? { language: '', text: `${language}\n${text}` } : { language, text };
  });
  const inSql = blocks.filter(({ language }) => SQL_LANGUAGE.test(language));
  const block =
    inSql.findLast(({ text }) => isStatement(text)) ??
    inSql.findLast(({ language }) => language) ??
    blocks.findLast(({ text }) => isStatement(text));
  if (block) return block.text.trim();
  const unfenced = answer.slice(0, blocks.length > 0 ? answer.search(BLOCK) : undefined);
  return (isStatement(unfenced) ? unfenced : (blocks.at(-1)?.text ?? answer)).trim();
}
