import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import typescript from "typescript-eslint";
import noImportCircles from "./scripts/no-import-circles.js";

/** From the top down. A folder may import only from the rows below its own. */
const LAYERS = [
  ["decorators"],
  ["cli", "nestjs"],
  ["studio"],
  ["server", "http", "otel", "testing", "transfer"],
  ["datastore"],
  ["model"],
  ["json"],
  ["schema"],
  ["cache"],
  ["store"],
  ["gql", "search"],
  ["query"],
  ["indexes"],
  ["engine"],
  ["codec"],
  ["value"],
  ["key"],
];

const layerRules = LAYERS.slice(1).flatMap((row, above) =>
  row.map((layer) => {
    const forbidden = [...LAYERS.slice(0, above + 1).flat(), ...row.filter((peer) => peer !== layer)];
    const regex = `^(\\.\\./)+((${forbidden.join("|")})/|index\\.js$)|^ancestore`;
    const message = `src/${layer} may import only from the layers below it. See docs/architecture.md.`;
    return {
      files: [`src/${layer}/**`],
      rules: { "no-restricted-imports": ["error", { patterns: [{ regex, message }] }] },
    };
  }),
);

/** It takes the place of the studio's layer rule. Whatever the studio needs, users' own tools need too. */
const studioRule = {
  files: ["src/studio/**"],
  rules: {
    "no-restricted-imports": [
      "error",
      {
        patterns: [
          {
            regex: `^(\\.\\./)+(?!transfer/index\\.js)(${LAYERS.flat().join("|")})/|^ancestore`,
            message: "The studio may use only the public entry points.",
          },
        ],
      },
    ],
  },
};

export default defineConfig(
  { ignores: ["dist", "data", "reference", "**/node_modules"] },
  js.configs.recommended,
  typescript.configs.recommended,
  { rules: { "no-undef": "off" } },
  {
    files: ["src/**/*.{ts,tsx}", "decorators/**/*.ts", "samples/**/*.ts"],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { local: { rules: { "no-import-circles": noImportCircles } } },
    rules: {
      "local/no-import-circles": "error",
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      // `async` without `await` turns a throw into a rejection, which the public methods promise.
      "@typescript-eslint/require-await": "off",
    },
  },
  layerRules,
  studioRule,
);
