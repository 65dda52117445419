import { Inject, Module, type DynamicModule } from "@nestjs/common";
import { NestFactory } from "@nestjs/core";
import { Datastore, memory } from "ancestore";
import { AncestoreModule } from "ancestore/nestjs";
import { expect, onTestFinished, test, vi } from "vitest";
import { Account, ada, models } from "../http/models.js";

function start(...imports: NonNullable<DynamicModule["imports"]>) {
  const root = { module: class AppModule {}, imports };
  return NestFactory.createApplicationContext(root, { logger: false, abortOnError: false });
}

test("the database outlasts the shutdown hooks of other modules, and is then closed", async () => {
  let written: Account | undefined;
  @Module({})
  class Farewell {
    constructor(@Inject(Datastore) private readonly db: Datastore) {}
    async onApplicationShutdown() {
      written = await this.db.create(Account.of({ name: "ada" }));
    }
  }
  const app = await start(Farewell, AncestoreModule.forRoot({ engine: memory(), models }));
  const db = app.get(Datastore);
  await app.close();
  expect(written?.name).toBe("ada");
  await expect(db.get(ada)).rejects.toMatchObject({ code: "CLOSED" });
});

test("forRootAsync takes its options from other providers", async () => {
  @Module({ providers: [{ provide: "app", useValue: "shop" }], exports: ["app"] })
  class Settings {}
  const app = await start(
    AncestoreModule.forRootAsync({
      imports: [Settings],
      inject: ["app"],
      useFactory: async (app: string) => ({ engine: memory(), models, app }),
    }),
  );
  onTestFinished(() => app.close());
  expect((await app.get(Datastore).create(Account.of({ name: "ada" }))).key.app).toBe("shop");
});

test.for(["namespace", "ancestor"])("an undefined %s stops the start before anything opens", async (name) => {
  const engine = memory();
  const open = vi.spyOn(engine, "open");
  await expect(start(AncestoreModule.forRoot({ engine, [name]: undefined }))).rejects.toThrow(
    `${name} must be a function, got undefined.`,
  );
  expect(open).not.toHaveBeenCalled();
});

test("options that are misspelt or missing are refused", async () => {
  await expect(start(AncestoreModule.forRoot({ engine: memory(), ancestors: 1 } as never))).rejects.toThrow(
    /no option "ancestors"/,
  );
  await expect(start(AncestoreModule.forRoot(undefined as never))).rejects.toThrow(/an object of options/);
  expect(() => AncestoreModule.forRootAsync({ useClass: Object } as never)).toThrow(/no option "useClass"/);
});
