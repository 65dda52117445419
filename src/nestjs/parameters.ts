/**
 * A pipe on `@Param()` would see neither the request nor its scope, and `ValidationPipe` would take the text for an
 * entity before it. So each decorator hands `ScopePipe` a function of the request, and the pipe supplies the scope.
 */
import { createParamDecorator, Inject, type ExecutionContext, type PipeTransform } from "@nestjs/common";
import type { HttpRequest } from "../http/parameters.js";
import type { ParameterOptions, RequestScope } from "../http/request-scope.js";
import type { ModelClass } from "../model/model.js";
import { RequestScopes } from "./request-scopes.js";

/**
 * Gives a handler the key in a parameter, and reads nothing. It is a 400 unless the key is of this model's kind, and a
 * 404 if it is out of scope.
 */
export function KeyParam(model: ModelClass, name: string, options?: ParameterOptions): ParameterDecorator {
  return fromScope((scope) => scope.key(model, name, options));
}

/**
 * Gives a handler the entity that a parameter names. Besides the checks of `KeyParam`, it is a 404 if absent or of
 * another subkind.
 *
 * @example
 * show(@EntityParam(Note, "note") note: Note) {}
 */
export function EntityParam(model: ModelClass, name: string, options?: ParameterOptions): ParameterDecorator {
  return fromScope((scope) => scope.load(model, name, options));
}

/** Gives a handler the request's `RequestScope`, for pages, transactions and the database in its namespace. */
export function ScopeParam(): ParameterDecorator {
  return fromScope((scope) => scope);
}

type Argument = (scopes: RequestScopes) => unknown;

class ScopePipe implements PipeTransform<Argument> {
  static {
    Inject(RequestScopes)(this, undefined, 0);
  }

  constructor(private readonly scopes: RequestScopes) {}

  transform(argument: Argument): unknown {
    return argument(this.scopes);
  }
}

function fromScope(read: (scope: RequestScope) => unknown): ParameterDecorator {
  const argumentIn = (_data: unknown, context: ExecutionContext): Argument => {
    const request = context.switchToHttp().getRequest<HttpRequest>();
    return (scopes) => read(scopes.of(request));
  };
  return createParamDecorator(argumentIn)(ScopePipe);
}
