// "make screenshots" runs this. It saves a picture of each page, for a person to look at.
import { expectLoaded, signIn, test } from "./support/fixtures";
import { chooseModel, say } from "./support/steps";

test.use({ demoOptions: { withData: true } });

for (const [look, width, colorScheme] of [
  ["wide-light", 1280, "light"],
  ["wide-dark", 1280, "dark"],
  ["narrow-light", 390, "light"],
  ["narrow-dark", 390, "dark"],
] as const) {
  for (const role of ["user", "admin"] as const) {
    test(`${role}, ${look}`, async ({ page, demo }) => {
      await page.setViewportSize({ width, height: 800 });
      await page.emulateMedia({ colorScheme });
      await signIn(page, demo[`${role}Email`], demo[`${role}Password`]);
      await page.goto("/account");
      await expectLoaded(page);
      const links = await page.locator("nav a").evaluateAll((all) => all.map((link) => link.getAttribute("href")));
      for (const path of [...links, "/account"]) {
        if (path === "/playground" || path.startsWith("/admin") !== (role === "admin")) continue;
        await page.goto(path);
        if (path === "/chat") {
          await chooseModel(page, /Sonnet/);
          await say(page, "How is this answer paid for?");
          await page.getByText(/\d out · \$/).waitFor();
        }
        await page.waitForLoadState("networkidle");
        await expectLoaded(page);
        const name = path.slice(1).replaceAll("/", "-") || "overview";
        await page.screenshot({ path: `../bin/screenshots/${name}-${look}.png`, fullPage: true });
      }
    });
  }
}
