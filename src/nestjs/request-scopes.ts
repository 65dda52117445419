import type { HttpRequest } from "../http/parameters.js";
import { RequestScope } from "../http/request-scope.js";
import type { ScopeOptions } from "../http/scope-options.js";

/** Provided once for the application. Nothing is request-scoped, so controllers stay singletons. */
export class RequestScopes {
  readonly #scopes = new WeakMap<HttpRequest, RequestScope>();

  constructor(private readonly options: ScopeOptions<never>) {}

  of(request: HttpRequest): RequestScope {
    const scope = this.#scopes.get(request) ?? new RequestScope(request, this.options);
    this.#scopes.set(request, scope);
    return scope;
  }
}
