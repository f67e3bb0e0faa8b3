import { type CSSVariablesResolver, createTheme } from "@mantine/core";

const fontFamily = '"Inter Variable", system-ui, sans-serif';
const inputWrapperOrder = ["label", "input", "error", "description"];
const overlayProps = { color: "#0c0e12", backgroundOpacity: 0.42 };

// Text in these colours has a contrast of 4.5 or more, which the library's own shades lack.
export const theme = createTheme({
  fontFamily,
  primaryColor: "indigo",
  primaryShade: 6,
  defaultRadius: "md",
  cursorType: "pointer",
  respectReducedMotion: true,
  radius: { md: "0.5rem" },
  fontSizes: { xs: "0.75rem", sm: "0.84rem", md: "0.9rem", lg: "1.05rem", xl: "1.25rem" },
  headings: {
    fontFamily,
    fontWeight: "600",
    sizes: { h1: { fontSize: "1.5rem" }, h2: { fontSize: "1rem" }, h3: { fontSize: "0.9rem" } },
  },
  // biome-ignore format: one scale a line
  colors: {
    indigo: ["#eef2ff", "#e0e7ff", "#c7d2fe", "#a5b4fc", "#939cf9", "#6366f1", "#4f46e5", "#4338ca", "#3730a3", "#312e81"],
    red: ["#fef2f2", "#fee2e2", "#fecaca", "#fca5a5", "#f87171", "#ef4444", "#c81e1e", "#b91c1c", "#991b1b", "#7f1d1d"],
    green: ["#ecfdf5", "#d1fae5", "#a7f3d0", "#6ee7b7", "#34d399", "#10b981", "#047857", "#066a4d", "#065f46", "#064e3b"],
    yellow: ["#fffbeb", "#fef3c7", "#fde68a", "#fcd34d", "#fbbf24", "#f59e0b", "#b45309", "#a14a0b", "#92400e", "#78350f"],
    gray: ["#f8f9fb", "#f1f3f6", "#e6e8ee", "#e3e6ec", "#cfd4de", "#98a1b3", "#596275", "#434b5c", "#2d3442", "#1a1f2b"],
    dark: ["#e4e7ee", "#c3c8d4", "#9ea6b7", "#737c90", "#323846", "#272c38", "#1e222c", "#171a22", "#111319", "#0c0e12"],
  },
  black: "#1a1f2b",
  components: {
    InputWrapper: { defaultProps: { inputWrapperOrder, errorProps: { role: "alert" } } },
    Modal: { defaultProps: { padding: "lg", overlayProps, closeButtonProps: { "aria-label": "Close" } } },
    Drawer: {
      defaultProps: { padding: "lg", overlayProps, position: "right", closeButtonProps: { "aria-label": "Close" } },
    },
    Menu: { defaultProps: { shadow: "md", position: "bottom-end", withInitialFocusPlaceholder: false } },
    Select: { defaultProps: { allowDeselect: false, checkIconPosition: "right" } },
  },
});

export const cssVariables: CSSVariablesResolver = ({ colors }) => ({
  variables: {},
  light: {
    "--canvas": colors.gray[0],
    "--line": colors.gray[2],
    "--good": colors.green[7],
    "--warning": colors.yellow[8],
    "--mantine-color-error": colors.red[7],
  },
  dark: {
    "--canvas": colors.dark[8],
    "--line": colors.dark[5],
    "--good": colors.green[4],
    "--warning": colors.yellow[4],
    "--mantine-color-error": colors.red[4],
  },
});
