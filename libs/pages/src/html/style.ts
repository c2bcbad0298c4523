export const STYLE = `
:root {
  color-scheme: light dark; font: 1rem/1.5 system-ui, sans-serif;
  --text: light-dark(#1c2024, #e4e7ea); --dim: light-dark(#565e66, #a4adb6); --page: light-dark(#fff, #15191d);
  --panel: light-dark(#f4f5f6, #20262c); --line: light-dark(#d3d7db, #3a434c); --accent: light-dark(#a63a00, #ffa566);
  --good: light-dark(#14692e, #72d68c); --bad: light-dark(#b3261e, #ff9d96);
}
* { box-sizing: border-box; }
body { margin: 0; color: var(--text); background: var(--page); overflow-wrap: anywhere; }
body > header { border-bottom: 1px solid var(--line); background: var(--panel); }
body > header > nav, main { max-width: 62rem; margin: 0 auto; padding: .6rem 1rem; }
main { padding-bottom: 4rem; }
nav, .row { display: flex; flex-wrap: wrap; align-items: center; gap: .5rem 1.1rem; }
nav a { color: inherit; text-decoration: none; padding: .15rem 0; }
nav a:hover { text-decoration: underline; }
nav form[role=search] { flex: 1 1 11rem; }
main nav { margin: 1rem 0; border-bottom: 1px solid var(--line); }
main nav a { padding-bottom: .4rem; }
[aria-current] { font-weight: 600; box-shadow: 0 2px var(--accent); }
.skip:not(:focus) { position: absolute; left: -100vw; }
a { color: var(--accent); }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 2px; }
h1 { font-size: 1.6rem; line-height: 1.25; margin: 1.2rem 0 .4rem; }
h2 { font-size: 1.1rem; margin: 1.8rem 0 .5rem; }
small, .dim, time { color: var(--dim); font-size: .875rem; font-weight: 400; }
.columns { display: grid; gap: 0 2.5rem; }
.columns > * { min-width: 0; }
@media (min-width: 50rem) { .columns { grid-template-columns: 1fr 19rem; } }
.list { list-style: none; margin: .5rem 0; padding: 0; }
.list > li { padding: .5rem 0; border-top: 1px solid var(--line); }
.list > li > a:first-child { font-weight: 600; text-decoration: none; }
.list p { margin: .1rem 0; }
.badge { padding: .05rem .55rem; border: 1px solid; border-radius: 1rem; color: var(--dim); font-size: .8rem; white-space: nowrap; }
.open, .approve, ins { color: var(--good); } .revise, del { color: var(--bad); } .merged { color: var(--accent); }
.card { margin: 1rem 0; border: 1px solid var(--line); border-radius: 6px; }
.card > header { padding: .4rem 1rem; background: var(--panel); border-radius: 6px 6px 0 0; }
.card > :not(header) { margin: .8rem 1rem; }
.depth-1 { margin-left: 1.2rem; } .depth-2 { margin-left: 2.4rem; }
.prose h1 { font-size: 1.3rem; }
blockquote { margin-left: 0; padding-left: 1rem; border-left: 3px solid var(--line); }
code, pre { font: .85rem/1.45 ui-monospace, monospace; }
pre, .copy { display: block; margin: .5rem 0; padding: .6rem .75rem; border-radius: 6px; background: var(--panel); white-space: pre-wrap; tab-size: 4; }
.copy { user-select: all; }
.diff > * { display: block; text-decoration: none; }
.diff ins { background: #2ea04318; } .diff del { background: #f8514918; }
table { width: 100%; margin: .5rem 0; border-collapse: collapse; font-size: .925rem; }
th, td { min-width: 6.5rem; padding: .4rem .8rem .4rem 0; border-bottom: 1px solid var(--line); text-align: left; vertical-align: top; }
th, time, button { white-space: nowrap; }
@media (max-width: 40rem) {
  nav form[role=search] { order: 1; flex-basis: 100%; } .records td:empty { display: none; }
  .records thead { position: absolute; left: -100vw; } .records td { display: block; padding: .1rem 0; border: 0; }
  .records tbody tr { display: block; padding: .5rem 0; border-bottom: 1px solid var(--line); }
  .records td::before { content: attr(data-label) ': '; color: var(--dim); }
}
.fields { max-width: 38rem; margin: 1rem 0; }
.inline { display: inline-block; margin: .15rem .3rem .15rem 0; }
label { display: block; margin: .9rem 0; font-weight: 600; }
label small { display: block; }
input, select, textarea, button { padding: .35rem .6rem; border: 1px solid var(--dim); border-radius: 6px; color: inherit; background: var(--page); font: inherit; font-weight: 400; }
input, select, textarea { display: block; width: 100%; }
::placeholder { color: var(--dim); }
.row > input, .row > select { flex: 1 1 10rem; width: auto; }
button { padding-inline: .9rem; background: var(--panel); cursor: pointer; }
.fields > button:first-of-type { border-color: var(--accent); color: var(--page); background: var(--accent); font-weight: 600; }
td button { padding-block: 0; }
summary { cursor: pointer; color: var(--accent); }
[role=alert], [role=status] { padding: .5rem .75rem; border-left: 4px solid var(--bad); background: var(--panel); }
[role=status] { border-color: var(--good); }
`;
