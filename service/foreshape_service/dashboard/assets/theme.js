// Light or dark: the system's, until the person chooses otherwise.

const KEY = "foreshape.theme";
const system = matchMedia("(prefers-color-scheme: dark)");
const systemTheme = () => (system.matches ? "dark" : "light");

function apply() {
  document.documentElement.dataset.theme = localStorage.getItem(KEY) ?? systemTheme();
  dispatchEvent(new Event("themechange"));
}

/** @param {HTMLElement} toggle */
export function followTheme(toggle) {
  toggle.onclick = () => {
    const other = document.documentElement.dataset.theme === "dark" ? "light" : "dark";
    if (other === systemTheme()) localStorage.removeItem(KEY);
    else localStorage.setItem(KEY, other);
    apply();
  };
  system.addEventListener("change", apply);
  apply();
}
