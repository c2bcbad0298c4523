import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { chromium, type Page } from 'playwright-core';
import { atEnd } from './scratch.js';

const AXE = fs.readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');

/** The system's Chromium, which can resolve no name but those of loopback. */
export async function startBrowser() {
  const executablePath = String(spawnSync('sh', ['-c', 'command -v chromium']).stdout).trim();
  const browser = await chromium.launch({
    executablePath,
    args: [
      '--disable-gpu',
      '--disable-quic',
      '--host-resolver-rules=MAP localhost 127.0.0.1, MAP *.localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
    ],
  });
  atEnd(() => browser.close());
  return browser;
}

/** Fills the fields with these labels in the form that has this button, and sends it. */
export async function submit(page: Page, button: string, fields: Record<string, string> = {}) {
  const form = page.locator('form', { has: page.getByRole('button', { name: button, exact: true }) }).first();
  for (const [label, value] of Object.entries(fields)) {
    const field = form.getByLabel(new RegExp(`^\\s*${label}`));
    await ((await field.evaluate(({ tagName }) => tagName)) === 'SELECT'
      ? field.selectOption(value)
      : field.fill(value));
  }
  await Promise.all([page.waitForEvent('load'), form.getByRole('button', { name: button, exact: true }).click()]);
}

export const follow = (page: Page, name: string | RegExp) =>
  Promise.all([page.waitForEvent('load'), page.getByRole('link', { name, exact: true }).first().click()]);

export const wordsOn = (page: Page) => page.locator('main').innerText();

export async function seriousProblems(page: Page) {
  await page.evaluate(AXE);
  const { violations } = await page.evaluate('axe.run({ resultTypes: ["violations"] })');
  return violations
    .filter(({ impact }) => ['serious', 'critical'].includes(impact))
    .map(({ id, nodes }) => `${page.url()}: ${id}: ${nodes[0].html}`);
}
