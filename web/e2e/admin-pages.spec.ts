import { walkAdminPages } from "./admin-walk";
import { expect, signIn, test } from "./support/fixtures";

test.use({ demoOptions: { withData: true } });

test("every admin page is accessible and fits, on a phone and dark", async ({ page, demo }) => {
  await page.setViewportSize({ width: 375, height: 800 });
  await page.emulateMedia({ colorScheme: "dark" });
  await walkAdminPages(page, demo);
});

test("a user gets no admin page", async ({ page, demo }) => {
  await signIn(page, demo.userEmail, demo.userPassword);
  await page.goto("/admin/users");
  await expect(page.locator("h1")).toHaveText("Page not found");
});
