import { expect, expectAccessible, expectLoaded, signIn } from "./support/fixtures";
import { button } from "./support/steps";

/**
 * Opens each of the admin's pages, the alerts, a user and the model editor. Each must fit the window, and
 * either not match `unsaid` or, without that, pass axe.
 */
export async function walkAdminPages(page, demo, unsaid?: RegExp) {
  const { width } = page.viewportSize();
  async function check(open: () => Promise<unknown>) {
    const title = await page.title();
    await open();
    await expect(page).not.toHaveTitle(title);
    await (unsaid ? expectLoaded(page) : expectAccessible(page));
    expect(await page.evaluate(() => document.documentElement.scrollWidth), page.url()).toBe(width);
    await expect(page.getByText("This could not be loaded"), page.url()).toHaveCount(0);
    if (unsaid) expect(await page.locator("body").innerText(), page.url()).not.toMatch(unsaid);
  }

  await signIn(page, demo.adminEmail, demo.adminPassword);
  await page.goto("/account");
  await expect(page).toHaveTitle(/^Account/);
  const links = await page.locator("nav a[href^='/admin']").all();
  expect(links.length).toBeGreaterThan(7);
  for (const link of links) {
    if (width < 768) await button(page, "Menu").click();
    await check(() => link.press("Enter"));
    if (page.url().endsWith("/admin")) await check(() => page.getByRole("link", { name: "Alerts" }).click());
    if (/\/(users|models)$/.test(page.url()))
      await check(() => page.getByRole("table").getByRole("link").last().click());
  }
}

/** From pay as you go alone. */
export async function offerPlansAgain(page) {
  await page.goto("/admin/plans");
  await expect(page).toHaveURL("/admin/limits");
  await button(page, "Offer an allowance").click();
  await page.getByLabel("Start from").selectOption("Free");
  await button(page, "Offer it").click();
  await expect(page.locator("h1")).toHaveText("Plans");
  await expect(page.getByRole("region", { name: "Free", exact: true })).toContainText("1,000,000");
}
