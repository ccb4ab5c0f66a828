// Loaded before the first paint, so that a dark page never flashes white. Paper is always light.
{
  const dark = matchMedia("(prefers-color-scheme: dark)");
  const use = (isDark) => { document.documentElement.dataset.bsTheme = isDark ? "dark" : "light"; };
  use(dark.matches);
  dark.addEventListener("change", () => use(dark.matches));
  addEventListener("beforeprint", () => use(false));
  addEventListener("afterprint", () => use(dark.matches));
}
