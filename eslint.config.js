import js from "@eslint/js";
import { defineConfig, globalIgnores } from "eslint/config";
import globals from "globals";

export default defineConfig([
  // uoms/ and .editable/ hold links to the folders at the root, which are linted there.
  globalIgnores([".venv/", ".editable/", "uoms/"]),
  js.configs.recommended,
  {
    files: ["app/pages/static/*.js", "report/static/*.js"],
    // Plotly and Swagger UI are loaded by script tags of their own.
    languageOptions: { globals: { ...globals.browser, Plotly: "readonly", SwaggerUIBundle: "readonly" } },
  },
]);
