import {
  Inject,
  type DynamicModule,
  type FactoryProvider,
  type ModuleMetadata,
  type OnApplicationShutdown,
} from "@nestjs/common";
import { checkFunction, checkOptions, invalidArgument } from "../arguments.js";
import { Datastore, type DatastoreOptions } from "../datastore/datastore.js";
import { describe } from "../describe.js";
import type { ScopeOptions } from "../http/scope-options.js";
import { RequestScopes } from "./request-scopes.js";

/** The options of `Datastore.open`, and the functions that say what a request may reach. */
export interface AncestoreModuleOptions<Request = never>
  extends DatastoreOptions, Omit<ScopeOptions<Request>, "db"> {}

/** A factory of the module's options, and the providers that it takes. */
export interface AsyncOptions<Request>
  extends
    Pick<ModuleMetadata, "imports">,
    Pick<FactoryProvider<AncestoreModuleOptions<Request>>, "inject" | "useFactory"> {}

const OPTIONS = Symbol("ancestore options");

interface SortedOptions {
  readonly open: DatastoreOptions;
  readonly scope: Omit<ScopeOptions<never>, "db">;
}

/** Opens the `Datastore`, provides it to every module, and closes it once the server has stopped. */
export class AncestoreModule implements OnApplicationShutdown {
  static {
    Inject(Datastore)(this, undefined, 0);
  }

  /** @internal */
  constructor(private readonly db: Datastore) {}

  /**
   * Makes the module from the options of `Datastore.open` and of a request's scope. It is global, so import it once.
   *
   * @example
   * imports: [AncestoreModule.forRoot({ path: "./data", models: [Note] })]
   */
  static forRoot<Request>(options: AncestoreModuleOptions<Request>): DynamicModule {
    return AncestoreModule.forRootAsync({ useFactory: () => options });
  }

  /**
   * Makes the module as `forRoot` does, with options that depend on other providers.
   *
   * @example
   * AncestoreModule.forRootAsync({
   *   imports: [SettingsModule],
   *   inject: ["DATA_PATH"],
   *   useFactory: (path: string) => ({ path, models: [Note] }),
   * });
   */
  static forRootAsync<Request>(options: AsyncOptions<Request>): DynamicModule {
    checkOptions("forRootAsync", options, ["imports", "inject", "useFactory"]);
    const { imports = [], inject = [], useFactory } = options;
    checkFunction("useFactory", useFactory);
    return {
      module: AncestoreModule,
      global: true,
      imports,
      providers: [
        {
          provide: OPTIONS,
          inject,
          useFactory: async (...providers: unknown[]) => sortOptions(await useFactory(...providers)),
        },
        {
          provide: Datastore,
          inject: [OPTIONS],
          useFactory: ({ open }: SortedOptions) => Datastore.open(open),
        },
        {
          provide: RequestScopes,
          inject: [Datastore, OPTIONS],
          useFactory: (db: Datastore, { scope }: SortedOptions) => new RequestScopes({ db, ...scope }),
        },
      ],
      exports: [Datastore, RequestScopes],
    };
  }

  /** Closes the database. Nest calls it in `app.close()`. */
  onApplicationShutdown(): Promise<void> {
    return this.db.close();
  }
}

/**
 * A scope function that is `undefined` by mistake must not widen the scope. It is refused before anything is opened.
 */
function sortOptions(options: AncestoreModuleOptions): SortedOptions {
  if (typeof options !== "object" || options === null)
    throw invalidArgument(`AncestoreModule takes an object of options, got ${describe(options)}.`);
  const { namespace, ancestor, ...open } = options;
  if ("namespace" in options) checkFunction("namespace", namespace);
  if ("ancestor" in options) checkFunction("ancestor", ancestor);
  return { open, scope: { namespace, ancestor } };
}
