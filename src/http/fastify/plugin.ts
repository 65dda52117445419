import type { FastifyInstance, FastifyPluginAsync, FastifyRequest, RegisterOptions } from "fastify";
import { checkInteger } from "../../arguments.js";
import { DatastoreError } from "../../errors.js";
import { RequestScope } from "../request-scope.js";
import { checkScopeOptions, type ScopeOptions } from "../scope-options.js";
import { handleError } from "./handle-error.js";
import { announceClosing } from "./server-closing.js";

declare module "fastify" {
  interface FastifyRequest {
    /** Set by the `ancestore` plugin. */
    ancestore: RequestScope;
  }
}

/**
 * The options that the plugin is registered with.
 * @inline
 */
export interface PluginOptions extends ScopeOptions<FastifyRequest> {
  /** The longest key string that routes must accept. The default, 4,096, fits the longest and deepest key. */
  readonly maxKeyLength?: number;
}

/** Fastify reads these from the object that it also hands to the plugin. */
const REGISTER_OPTIONS = ["prefix", "logLevel", "logSerializers"] satisfies (keyof RegisterOptions)[];

async function plugin(app: FastifyInstance, options: PluginOptions): Promise<void> {
  checkScopeOptions(options, ["maxKeyLength", ...REGISTER_OPTIONS]);
  checkParamLength(app, checkInteger("maxKeyLength", options.maxKeyLength ?? 4096, 1));
  if (!app.hasRequestDecorator("ancestore")) app.decorateRequest("ancestore");
  app.addHook("onRequest", (request, _reply, done) => {
    request.ancestore = new RequestScope(request, options);
    done();
  });
  app.setErrorHandler(handleError);
  announceClosing(app);
}

/** The router is built before any plugin runs, so its limit can be read here but not raised. */
function checkParamLength({ initialConfig }: FastifyInstance, needed: number): void {
  const allowed = initialConfig.routerOptions?.maxParamLength ?? initialConfig.maxParamLength ?? 100;
  if (allowed >= needed) return;
  throw new DatastoreError(
    "INVALID_ARGUMENT",
    `Fastify refuses a route parameter of over ${allowed} characters, and a key can be longer. ` +
      `Create the server with Fastify({ routerOptions: { maxParamLength: ${needed} } }), or lower the plugin's maxKeyLength.`,
  );
}

/**
 * A plugin that sets `request.ancestore`, and answers errors with problem+json, in the context that registers it. It
 * fails at start-up unless Fastify's `maxParamLength` reaches `maxKeyLength`.
 *
 * @example
 * const app = Fastify({ routerOptions: { maxParamLength: 4096 } });
 * await app.register(ancestore, { db });
 * app.get("/notes/:note", (request) => request.ancestore.load(Note, "note"));
 */
export const ancestore: FastifyPluginAsync<PluginOptions> = Object.assign(plugin, {
  // These take the place of a dependency on fastify-plugin.
  [Symbol.for("skip-override")]: true,
  [Symbol.for("plugin-meta")]: { name: "ancestore", fastify: "5.x" },
});
