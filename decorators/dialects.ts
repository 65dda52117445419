/** Lets one decorator serve both `experimentalDecorators` and standard decorators. */
import "reflect-metadata";
import { adopt, declare, invalidModel, type Class, type Declaration } from "../src/schema/definition.js";

// Without this symbol, tsc's output gives standard decorators no metadata object. esbuild falls back to the same one.
(Symbol as { metadata?: symbol }).metadata ??= Symbol.for("Symbol.metadata");

export interface ClassDecorator {
  (target: Class, context?: ClassDecoratorContext): void;
}

export interface FieldDecorator {
  (prototype: object, field: string, descriptor?: PropertyDescriptor): void;
  (
    value: unknown,
    context: ClassFieldDecoratorContext | ClassGetterDecoratorContext | ClassAccessorDecoratorContext,
  ): void;
}

export interface MethodDecorator {
  (prototype: object, method: string, descriptor: PropertyDescriptor): void;
  (value: unknown, context: ClassMethodDecoratorContext): void;
}

/** @param apply Gets the class, and its name as the source spells it. */
export function onClass(apply: (owner: Class, name: string) => void): ClassDecorator {
  return (target, context) => {
    if (context?.metadata) adopt(target, context.metadata);
    apply(target, context?.name ?? target.name);
  };
}

export function onMember(
  decorator: string,
  declarationFor: (member: string) => Declaration,
): FieldDecorator & MethodDecorator {
  return (target: unknown, where: string | symbol | ClassMemberDecoratorContext) => {
    const standard = typeof where === "object";
    const name = standard ? where.name : where;
    const owner = standard ? where.metadata : (target as object).constructor;
    if (
      typeof name !== "string" ||
      (standard ? where.static || where.private : typeof target === "function")
    ) {
      // A standard decorator is not told its class.
      const named = (typeof target === "function" ? target : owner) as Class;
      const member = standard ? String(name) : `${named.name}.${String(name)}`;
      throw invalidModel(
        `${decorator} needs a public instance member with a string name, and ${member} is not one.`,
      );
    }
    if (!owner)
      throw invalidModel(`${decorator} needs decorator metadata, which TypeScript has from version 5.2.`);
    const designType: unknown = standard
      ? undefined
      : Reflect.getMetadata("design:type", target as object, name);
    declare(owner, {
      ...declarationFor(name),
      ...(designType !== undefined && { designTypes: { [name]: designType } }),
    });
  };
}
