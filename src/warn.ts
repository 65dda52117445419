const warned = new WeakSet<object>();

/** For what cannot be refused without stopping a program that works. */
export function warn(message: string): void {
  process.emitWarning(message, "AncestoreWarning");
}

/** Warns, unless there has been a warning about this subject. */
export function warnOnce(subject: object, message: string): void {
  if (!warned.has(subject)) warn(message);
  warned.add(subject);
}
