export const STYLE = `
  :root { color-scheme: light dark; font: 1rem/1.5 system-ui, sans-serif; }
  main { max-width: 30rem; margin: 3rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
  h1 { font-size: 1.4rem; line-height: 1.3; }
  label { display: block; margin: 1rem 0; font-weight: 600; }
  input { display: block; box-sizing: border-box; width: 100%; padding: .5rem; font: inherit; font-weight: 400; }
  button { margin-right: .5rem; padding: .5rem 1.25rem; font: inherit; }
  #code { display: block; padding: .75rem; border: 1px solid GrayText; user-select: all; }
  [role=alert] { padding: .5rem .75rem; border-left: 4px solid light-dark(#b3261e, #f2b8b5); }
`;
