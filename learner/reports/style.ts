export const STYLE = `
:root { color-scheme: light dark; --page: #fff; --panel: #f5f7f9; --ink: #1f2328; --muted: #59636e; --rule: #d5dbe1;
  --good: #17753a; --bad: #c62828; --bad-fill: #fde7e7; --route: #1f6fbd; }
@media (prefers-color-scheme: dark) {
  :root { --page: #0f1318; --panel: #191f27; --ink: #e6ebf1; --muted: #9ba6b2; --rule: #343d48;
    --good: #56c878; --bad: #ff8078; --bad-fill: #45201f; --route: #62aef5; }
}
* { box-sizing: border-box; }
body { max-width: 1320px; margin: 0 auto; padding: 16px; background: var(--page); color: var(--ink);
  font: 15px/1.5 system-ui, sans-serif; overflow-wrap: anywhere; }
h1 { font-size: 1.6em; margin: .4em 0 .2em; }
h2 { font-size: 1.25em; margin: 1.6em 0 .5em; padding-bottom: .2em; border-bottom: 1px solid var(--rule); }
h3 { font-size: 1em; margin: .8em 0 .4em; }
p { margin: .5em 0; max-width: 85ch; }
a { color: var(--route); }
summary { cursor: pointer; padding: .5em 0; }
code, pre { font: 13px/1.5 ui-monospace, monospace; }
pre { margin: .4em 0; max-height: 28em; overflow: auto; white-space: pre-wrap; }
.note, figcaption, dt { color: var(--muted); font-size: 13px; }
.conclusion { font-size: 1.1em; font-weight: 600; }
.warning { margin: .8em 0; padding: .5em .8em; border-left: 4px solid var(--bad); background: var(--bad-fill); }
.facts { display: flex; flex-wrap: wrap; gap: 8px; margin: 1em 0; }
.facts div { flex: 1 1 auto; padding: 8px 12px; border-radius: 6px; background: var(--panel); }
.facts dd { margin: 0; font-size: 1.15em; font-weight: 600; }
.grid, .columns { display: grid; gap: 20px 24px; }
.grid { grid-template-columns: repeat(auto-fill, minmax(min(100%, 340px), 1fr)); }
.columns { grid-template-columns: repeat(auto-fit, minmax(min(100%, 320px), 1fr)); }
.columns > * { min-width: 0; }
figure { margin: 0; }
svg { display: block; width: 100%; height: auto; }
.scroll { max-height: 36em; overflow: auto; }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; }
th, td { padding: 4px 18px 4px 0; border-bottom: 1px solid var(--rule); text-align: left; white-space: nowrap; }
th { position: sticky; top: 0; background: var(--page); }
.attempt, .message { margin: 8px 0; padding: 8px 12px; border-radius: 6px; background: var(--panel); }
.settings { max-height: none; columns: 300px; }
.attempt { border-left: 4px solid var(--muted); }
.attempt.wrong { border-color: var(--bad); }
.attempt.correct { border-color: var(--good); }
.attempt.wrong b { color: var(--bad); }
.attempt.correct b { color: var(--good); }
.call { margin: 6px 0; padding: 4px 10px; border-radius: 6px; background: var(--page); }
.call > code, .tool code { font-weight: 600; }
.tool summary { padding: .15em 0; }
.picture { width: auto; max-width: 100%; margin-top: 4px; }
`;
