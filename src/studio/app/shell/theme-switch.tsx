import type { VNode } from "preact";
import { useLayoutEffect, useState } from "preact/hooks";

const THEMES = { system: "System theme", light: "Light", dark: "Dark" };

export function ThemeSwitch(): VNode {
  const [theme, setTheme] = useState(localStorage.getItem("theme") ?? "system");
  useLayoutEffect(() => {
    document.documentElement.dataset.theme = theme;
    localStorage.setItem("theme", theme);
  }, [theme]);
  return (
    <select
      class="quiet"
      aria-label="Theme"
      value={theme}
      onChange={(event) => setTheme(event.currentTarget.value)}
    >
      {Object.entries(THEMES).map(([value, title]) => (
        <option key={value} value={value}>
          {title}
        </option>
      ))}
    </select>
  );
}
