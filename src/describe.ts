/** Names a value for an error message: "the number 2134", "an array". Long text is cut short. */
export function describe(value: unknown): string {
  switch (typeof value) {
    case "undefined":
      return "undefined";
    case "string":
      // A connection string that was given in the wrong place must not show its password.
      return `the string ${quote(value.replace(/^(\w+:\/\/[^:/]*:).*@/, "$1***@"))}`;
    case "number":
    case "bigint":
    case "boolean":
      return `the ${typeof value} ${value}`;
    case "function":
      return value.name ? `the function ${value.name}` : "a function";
    case "symbol":
      return "a symbol";
    case "object": {
      if (value === null) return "null";
      if (Array.isArray(value)) return "an array";
      const name = (Object.getPrototypeOf(value) as object | null)?.constructor?.name;
      return !name || name === "Object" ? "an object" : `an instance of ${name}`;
    }
  }
}

export function quote(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 57)}...` : text);
}
